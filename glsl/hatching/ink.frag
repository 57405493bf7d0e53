#version 460
// Blends the ink that rasterise.glsl has added up over the paper.
// Reads: optical_depths, push constants.
// Writes: color.
#include "common.glsl"

uniform usampler2D optical_depths;
layout(push_constant, scalar) uniform Ink { vec3 color; } ink;

layout(location = 0) out vec4 color;

void main() {
    float optical_depth = float(texelFetch(optical_depths, ivec2(gl_FragCoord.xy), 0).x) / OPTICAL_STEPS;
    color = vec4(ink.color, 1.0) * (1.0 - exp2(-optical_depth));
}
