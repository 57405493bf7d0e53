#version 460
// Vertex pulling for the depth prepass: the ground at each vertex's LOD, or the block's sides under it.
// Reads: heights, land, terrain, terrain_rim, view.
// Writes: gl_Position.
#include "hatching/land.glsl"

void main() {
    TerrainVertex corner = terrain_vertex(gl_VertexIndex);
    vec3 point = ground_at(corner.place, texelFetch(heights, corner.place, 0)).xyz;
    gl_Position = view.clip_from_world * vec4(point.xy, corner.is_foot ? BLOCK_BASE : point.z, 1.0);
}
