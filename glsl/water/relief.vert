#version 460
// Fetches the vertices of the terrain's top from the height field, by vertex pulling.
// Reads: push constants, terrain, terrain_blocks, terrain_cache, terrain_heights, terrain_rim, terrain_streaming, view.
// Writes: gl_Position, v_place, v_world.
#include "kit/height_field.glsl"
#include "water/chart.glsl"

// A coarse mesh may stand this much too high. Its depth is set back as far, or it would cover the shoreline.
layout(push_constant, scalar) uniform Setback { float pixels; } setback;

layout(location = 0) out vec2 v_world;
// The column and row, and how many cells one sample of the picture spans.
layout(location = 1) out vec3 v_place;

void main() {
    TerrainVertex point = terrain_vertex(gl_VertexIndex);
    vec3 world = terrain_position(point);
    v_world = world.xy;
    gl_Position = view.clip_from_world * vec4(world, 1.0);
    // It moves along its line of sight, so only its depth changes.
    vec3 toward = toward_viewer(world);
    float away = setback.pixels * view.pixel * max(gl_Position.w, 0.0) / max(toward.z, 0.1);
    gl_Position -= view.clip_from_world * vec4(away * toward, 0.0);
    float cell = sqrt(abs(terrain.step.x * terrain.step.y));
    v_place = vec3(point.place, gl_Position.w * view.pixel / (view.supersample * cell));
}
