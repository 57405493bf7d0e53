#version 460
#include "common.glsl"
#include "hatching/tooth.glsl"

// Along the stroke, its profile, pixels from its middle, and its width in pixels.
layout(location = 0) noperspective in vec4 nib;
layout(location = 1) flat in vec4 paint;

// A stroke's width, how far its middle strays, and its pressure.
uniform sampler2D profiles;

layout(location = 0) out vec4 color;

void main() {
    ivec2 texel = ivec2(clamp(nib.x, 0.0, 0.999) * textureSize(profiles, 0).x, nib.y + 0.5);
    vec3 profile = texelFetch(profiles, texel, 0).xyz;
    // Interpolation can carry the width of a pointed end below zero.
    float across = nib.z + 0.24 * (profile.y - 0.5) * nib.w, radius = 0.5 * max(nib.w, 0.0) * profile.x;
    float blur = 0.5 / grain.supersample;
    vec2 overlap = clamp(across + vec2(-blur, blur), -radius, radius);
    float pressure = 1.0;
#if GRAIN
    float edge_falloff = 1.0 - 0.3 * grain.amount * across * across / max(radius * radius, 1e-6);
    pressure = perceptual_coverage(deposited(profile.z * edge_falloff));
#endif
    color = vec4(paint.rgb, 1.0) * paint.a * pressure * (overlap.y - overlap.x) / (2.0 * blur);
}
