#version 460
// The samples of the terrain's grid.
#include "water/chart.glsl"

// The first sample in the world, and the step to the next column and row.
uniform Lie { vec2 origin; vec2 step; } lie;
// Each sample's normal and z.
uniform sampler2D samples;

layout(location = 0) out vec2 v_world;
layout(location = 1) out vec3 v_uv; // z: how many cells one sample of the picture spans

void main() {
    ivec2 size = textureSize(samples, 0), at = ivec2(gl_VertexIndex % size.x, gl_VertexIndex / size.x);
    v_world = lie.origin + at * lie.step;
    gl_Position = view.clip_from_world * vec4(v_world, texelFetch(samples, at, 0).w, 1.0);
    float cell = sqrt(abs(lie.step.x * lie.step.y));
    v_uv = vec3((at + 0.5) / size, gl_Position.w * view.pixel / (view.supersample * cell));
}
