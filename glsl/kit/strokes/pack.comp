#version 460
// Stream compaction, second pass: lists the items that are kept, and writes the indirect draws and dispatch for them.
// Reads: group_counts, masks, push constants.
// Writes: dispatch, order, points, quads, total.
#include "common.glsl"

layout(local_size_x = 64) in;
layout(push_constant) uniform Runs { uint runs; };

readonly buffer Masks { uvec2 masks[]; };
readonly buffer GroupCounts { uint group_counts[]; };
writeonly buffer Order { uint order[]; };
writeonly buffer Total { uint total[]; };
struct Draw { uint vertex_count, instance_count, first_vertex, first_instance; };
struct IndexedDraw { uint index_count, instance_count, first_index; int vertex_offset; uint first_instance; };
writeonly buffer Points { Draw points[]; };
writeonly buffer Quads { IndexedDraw quads[]; };
struct Groups { uint x, y, z; };
writeonly buffer Dispatch { Groups dispatch[]; };

void main() {
    uint run = gl_GlobalInvocationID.x, slot = 0, last = max(runs, 1) - 1;
    uvec2 mask = run < runs ? masks[run] : uvec2(0);
    if (mask == uvec2(0) && run != last) return;
    for (uint group = 0; group < run / 64; group++) slot += group_counts[group];
    for (uint earlier = run / 64 * 64; earlier < run; earlier++) {
        uvec2 kept = masks[earlier];
        slot += bitCount(kept.x) + bitCount(kept.y);
    }
    for (; mask.x != 0; mask.x &= mask.x - 1) order[slot++] = 64 * run + findLSB(mask.x);
    for (; mask.y != 0; mask.y &= mask.y - 1) order[slot++] = 64 * run + 32 + findLSB(mask.y);
    if (run != last) return;
    dispatch[0] = Groups((slot + 63) / 64, 1, 1);
    total[0] = slot;
    points[0] = Draw(slot, 1, 0, 0);
    quads[0] = INSTANCED == 1 ? IndexedDraw(6, slot, 0, 0, 0) : IndexedDraw(6 * slot, 1, 0, 0, 0);
}
