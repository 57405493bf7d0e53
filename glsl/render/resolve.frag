#version 460
// Resolves supersampling: averages each pixel's samples in linear light.
// Reads: push constants, samples.
// Writes: color.
#include "common.glsl"

uniform sampler2D samples;
layout(push_constant, scalar) uniform Resolve {
    ivec2 corner;
    int supersample;
} resolve;

layout(location = 0) out vec4 color;

void main() {
    int side = resolve.supersample;
    ivec2 first = (ivec2(gl_FragCoord.xy) - resolve.corner) * side;
    vec4 sum = vec4(0.0);
    for (int y = 0; y < side; y++) {
        for (int x = 0; x < side; x++) sum += texelFetch(samples, first + ivec2(x, y), 0);
    }
    color = sum / float(side * side);
}
