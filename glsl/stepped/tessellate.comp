#version 460
// Tessellates a range of triangles into staircases in buffers, except in the cells that plateaus.comp covers.
// Reads: arguments, blend, blend_map, field, mesh_indices, mesh_vertices, model, plateaus, push constants, terrain,
//   thresholds, vertex_count.
// Writes: arguments, indices, plateaus, vertex_count, vertices.
#include "stepped/source.glsl"
#include "stepped/staircase.glsl"
#include "stepped/plateau.glsl"
#include "stepped/store.glsl"

layout(local_size_x = 64) in;

uint next_vertex, next_index, strip_start;

void emit(Point point, vec3 position, int face) {
    store_vertex(next_vertex, point, position, face);
    uint strip_index = next_vertex - strip_start;
    if (strip_index >= 2) {
        store_triangle(next_index, next_vertex - uvec3(2, 1 - strip_index % 2, strip_index % 2));
        next_index += 3;
    }
    next_vertex++;
}

void main() {
    Point a, b, c;
    uint index = chunk.first + gl_GlobalInvocationID.x;
    if (gl_GlobalInvocationID.x >= chunk.count || !source_triangle(index, a, b, c)) return;
#if !MESH
    ivec2 cell = ivec2(a.xy);
    if ((plateaus[cell.y * words_per_row() + cell.x / 32] >> cell.x % 32 & 1) == 1) return;
#endif
    Staircase stairs = staircase(a, b, c);
    int slabs = slab_count(stairs), vertices = strip_length(stairs, 0, slabs);
    if (!reserve(vertices, vertices - 2, next_vertex, next_index)) return;
    strip_start = next_vertex;
    emit_slabs(stairs, 0, slabs);
}
