#version 460
// Vertex pulling for the terrain's top or the block's sides.
// Reads: terrain, terrain_blocks, terrain_cache, terrain_heights, terrain_normals, terrain_rim, terrain_streaming,
//   view.
// Writes: gl_Position, v_normal, v_place.
#include "kit/height_field.glsl"
#include "view.glsl"

#if !DEPTH_ONLY
layout(location = 0) out vec3 v_normal;
layout(location = 1) out vec2 v_place;
#endif

void main() {
    TerrainVertex point = terrain_vertex(gl_VertexIndex);
    gl_Position = view.clip_from_world * vec4(terrain_position(point), 1.0);
#if !DEPTH_ONLY
#if TERRAIN_SIDES
    v_normal = vec3(point.outward, 0.0);
#else
    v_normal = texelFetch(terrain_normals, point.place, 0).xyz;
#endif
    v_place = vec2(point.place);
#endif
}
