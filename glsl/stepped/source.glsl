// Vertex pulling of the input triangles: a mesh's, or two for each cell of a grid.
#ifndef SOURCE_GLSL
#define SOURCE_GLSL
#include "kit/height_field.glsl"
#include "stepped/blend.glsl"

#if MESH
#include "stepped/thresholds.glsl"

struct MeshVertex {
    vec3 position;
    vec3 normal;
    vec3 color;
    vec2 uv;
};
readonly buffer MeshVertices { MeshVertex mesh_vertices[]; };
readonly buffer MeshIndices { uint mesh_indices[]; };

Point source_vertex(uint index) {
    MeshVertex stored = mesh_vertices[index];
    return Point(stored.position.xy, quantise(stored.position.z), stored.normal, stored.color, stored.uv);
}

// The corners, counter-clockwise. False if there is no such triangle.
bool source_triangle(uint index, out Point a, out Point b, out Point c) {
    if (3 * index >= mesh_indices.length()) return false;
    a = source_vertex(mesh_indices[3 * index]);
    b = source_vertex(mesh_indices[3 * index + 1]);
    c = source_vertex(mesh_indices[3 * index + 2]);
    return true;
}
#else
uniform sampler2D field;

Point grid_point(ivec2 at) { return Point(vec2(at), texelFetch(field, at, 0).x); }

Point source_vertex(uint index) { return grid_point(terrain_sample(index)); }

// u at a cell's corners: south-west, south-east, north-east, north-west. A cell is left out if any is void.
vec4 cell_corners(ivec2 cell) { return textureGather(field, (vec2(cell) + 1.0) / vec2(model.size)); }

float lowest(vec4 u) { return min(min(u.x, u.y), min(u.z, u.w)); }
float highest(vec4 u) { return max(max(u.x, u.y), max(u.z, u.w)); }

// The gradient of u on the cell's triangle that holds the point `within`.
vec2 triangle_slope(vec4 u, vec2 within) { return within.x > within.y ? u.zy - u.wz : u.yx - u.xw; }

// The diagonal runs from north-west to south-east.
void cell_triangle(ivec2 cell, vec4 u, bool north_east, out Point a, out Point b, out Point c) {
    Point south_east = Point(vec2(cell + 1), u.y);
    a = Point(vec2(cell), u.w);
    b = north_east ? south_east : Point(vec2(cell.x, cell.y + 1), u.x);
    c = north_east ? Point(vec2(cell.x + 1, cell.y), u.z) : south_east;
}

bool source_triangle(uint index, out Point a, out Point b, out Point c) {
    uint columns = model.size.x - 1;
    ivec2 cell = ivec2(index / 2 % columns, index / 2 / columns);
    vec4 u = cell_corners(cell);
    cell_triangle(cell, u, index % 2 == 1, a, b, c);
    return cell.y < model.size.y - 1 && !is_void(lowest(u));
}
#endif

#endif
