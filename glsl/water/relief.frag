#version 460
#include "water/land.glsl"

uniform sampler2D samples;

layout(location = 0) in vec2 v_world;
layout(location = 1) in vec3 v_uv;
layout(location = 0) out vec4 color;

void main() {
    // The level goes by distance. By derivatives it would jump from one tiny triangle to the next.
    vec3 normal = textureLod(samples, v_uv.xy, log2(max(v_uv.z, 1.0))).xyz;
    color = vec4(lit(land_tint(v_world), normalize_or(normal, UP)), 1.0);
}
