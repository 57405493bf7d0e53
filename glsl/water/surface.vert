#version 460
// The water's surface: triangles in the world, level or lying on the terrain.
#include "water/chart.glsl"

layout(location = 0) in vec3 position;
layout(location = 0) out vec3 v_world;

void main() {
    v_world = position + vec3(0.0, 0.0, chart.surface);
    gl_Position = lifted_clip(v_world, 1e-3);
}
