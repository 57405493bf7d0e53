#version 460
// Sets a draw's instance count so that the steepest triangle, or the steepest edge of the rim, gets all its slabs.
// Reads: arguments, field, mesh_indices, mesh_vertices, model, push constants, terrain, terrain_rim, thresholds.
// Writes: arguments.
#include "stepped/source.glsl"

layout(local_size_x = 64) in;
layout(push_constant, scalar) uniform Steepest {
    uint count;
    uint row_length;
    uint slabs_per_instance;
} steepest;
buffer Arguments {
#if RIM
    uint vertex_count, instance_count, first_vertex, first_instance;
#else
    uint index_count, instance_count, first_index;
    int vertex_offset;
    uint first_instance;
#endif
} arguments;

void main() {
    uint index = gl_GlobalInvocationID.y * steepest.row_length + gl_GlobalInvocationID.x;
    if (index >= steepest.count) return;
    Point a, b, c;
#if RIM
    a = source_vertex(terrain_rim[index].x);
    b = c = source_vertex(terrain_rim[index].y);
#else
    if (!source_triangle(index, a, b, c)) return;
#endif
    uint cuts = int(max(a.u, max(b.u, c.u))) - int(min(a.u, min(b.u, c.u)));
    if (cuts >= steepest.slabs_per_instance) {
        atomicMax(arguments.instance_count, cuts / steepest.slabs_per_instance + 1);
    }
}
