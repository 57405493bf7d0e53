#version 460
// Lists the strokes that remain, in their order, and writes the arguments that draw them.
#include "common.glsl"

layout(local_size_x = 64) in;
layout(push_constant) uniform Runs { uint runs; };

readonly buffer Ranks { uint ranks[]; };
readonly buffer Counts { uint counts[]; };
writeonly buffer Order { uint order[]; };
writeonly buffer Total { uint total[]; };
struct Draw { uint vertex_count, instance_count, first_vertex, first_instance; };
struct IndexedDraw { uint index_count, instance_count, first_index; int vertex_offset; uint first_instance; };
writeonly buffer Points { Draw points[]; };
writeonly buffer Quads { IndexedDraw quads[]; };

void main() {
    uint run = gl_GlobalInvocationID.x, place = 0;
    if (run >= runs) return;
    for (uint group = 0; group < run / 64; group++) place += counts[runs + group];
    for (uint earlier = run / 64 * 64; earlier < run; earlier++) place += counts[earlier];
    for (uint index = 64 * run; index < 64 * run + 64; index++) {
        if (ranks[index] != 0) order[place++] = index;
    }
    if (run + 1 < runs) return;
    total[0] = place;
    points[0] = Draw(place, 1, 0, 0);
    quads[0] = INSTANCED == 1 ? IndexedDraw(6, place, 0, 0, 0) : IndexedDraw(6 * place, 1, 0, 0, 0);
}
