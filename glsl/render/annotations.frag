#version 460
// Blends the rasterised overlays and lettering over a tile's samples.
// Reads: marks, push constants.
// Writes: color.
#include "kit/srgb.glsl"

// sRGB with premultiplied alpha, with one texel for each pixel of the finished picture.
uniform sampler2D marks;

layout(push_constant) uniform Blend {
    int supersample;
} blend;

layout(location = 0) out vec4 color;

void main() {
    vec4 mark = texelFetch(marks, ivec2(gl_FragCoord.xy) / blend.supersample, 0);
    if (mark.a == 0.0) discard;
    color = vec4(to_linear(mark.rgb / mark.a), 1.0) * mark.a;
}
