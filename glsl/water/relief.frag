#version 460
#include "water/land.glsl"

uniform sampler2D samples;

layout(location = 0) in vec2 v_world;
layout(location = 1) in vec2 v_uv;
layout(location = 0) out vec4 color;

void main() { color = vec4(lit(land_tint(v_world), normalize(textureLod(samples, v_uv, 0.0).xyz)), 1.0); }
