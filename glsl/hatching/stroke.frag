#version 460
// Draws an antialiased stroke with the medium's profile, broken up by the paper's grain.
// Reads: grain, nib, paint, profiles, tooth.
// Writes: color.
#include "common.glsl"
#include "hatching/tooth.glsl"

// The position along the stroke, its profile's row, the pixels from its centre line, and its width in pixels.
layout(location = 0) noperspective in vec4 nib;
layout(location = 1) flat in vec4 paint;

// Along a stroke: its width, sideways offset and pressure.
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
