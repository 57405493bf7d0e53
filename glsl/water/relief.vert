#version 460
// Fetches the vertices of the terrain's top from the height field, by vertex pulling. With DEFERRED, this is the depth
// prepass.
// Reads: push constants, terrain, terrain_blocks, terrain_cache, terrain_heights, terrain_rim, terrain_streaming, view.
// Writes: gl_Position, v_point.
#include "kit/height_field.glsl"
#include "water/setback.glsl"

#if !DEFERRED
// The column and row, and the clip-space w.
layout(location = 0) out vec3 v_point;
#endif

void main() {
    TerrainVertex point = terrain_vertex(gl_VertexIndex);
    vec3 world = terrain_position(point);
    gl_Position = view.clip_from_world * vec4(world, 1.0);
    // It moves along its line of sight, so only its depth changes.
    gl_Position -= view.clip_from_world * vec4(setback_at(world, gl_Position.w), 0.0);
#if !DEFERRED
    v_point = vec3(point.place, gl_Position.w);
#endif
}
