#version 460
// Fetches the vertices of the terrain's top from the height field, by vertex pulling.
// Reads: terrain, terrain_blocks, terrain_cache, terrain_heights, terrain_rim, terrain_streaming, view.
// Writes: gl_Position, v_place, v_world.
#include "kit/height_field.glsl"
#include "water/chart.glsl"

layout(location = 0) out vec2 v_world;
// The column and row, and how many cells one sample of the picture spans.
layout(location = 1) out vec3 v_place;

void main() {
    TerrainVertex point = terrain_vertex(gl_VertexIndex);
    vec3 world = terrain_position(point);
    v_world = world.xy;
    gl_Position = view.clip_from_world * vec4(world, 1.0);
    float cell = sqrt(abs(terrain.step.x * terrain.step.y));
    v_place = vec3(point.place, gl_Position.w * view.pixel / (view.supersample * cell));
}
