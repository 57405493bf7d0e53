#version 460
// Vertex pulling for the depth prepass: the ground at each vertex's LOD, or the block's sides under it.
// Reads: heights, land, terrain, terrain_rim, view.
// Writes: gl_Position.
#include "hatching/land.glsl"

void main() {
    TerrainVertex corner = terrain_vertex(gl_VertexIndex);
    gl_Position = view.clip_from_world * vec4(terrain_xy(corner.place), corner.is_foot ? BLOCK_BASE : sample_z(corner.place), 1.0);
}
