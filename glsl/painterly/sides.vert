#version 460
// Vertex pulling for the block's sides, which reach up to the sea where there is one.
// Reads: paint, terrain, terrain_blocks, terrain_cache, terrain_heights, terrain_rim, terrain_streaming, view.
// Writes: gl_Position, v_outward, v_world.
#include "painterly/sides.glsl"

// The point, and the z of the ground at the top of its side.
layout(location = 0) out vec4 v_world;
layout(location = 1) flat out vec2 v_outward;

void main() {
    TerrainVertex point = terrain_vertex(gl_VertexIndex);
    v_world = vec4(terrain_position(point), terrain_z(point.place));
    // On land it rises a little over the ground, and closes the gaps between the outermost strokes.
    if (!point.is_foot) v_world.z = v_world.z < paint.sea ? paint.sea : v_world.z + 0.3 * paint.width;
    v_outward = point.outward;
    gl_Position = view.clip_from_world * vec4(v_world.xyz, 1.0);
}
