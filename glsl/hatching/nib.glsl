// The ink that a stroke leaves on one sample, by the medium's profile and the paper's grain.
#include "hatching/tooth.glsl"

// Along a stroke: its width, sideways offset and pressure.
uniform sampler2D profiles;

vec3 profile_at(float along, float row) {
    return texelFetch(profiles, ivec2(clamp(along, 0.0, 0.999) * textureSize(profiles, 0).x, row + 0.5), 0).xyz;
}

// The antialiased coverage of the sample `at`, which is `across` pixels from the centre line of a stroke of `width`.
float ink_coverage(vec3 profile, float across, float width, vec2 at) {
    across += 0.24 * (profile.y - 0.5) * width;
    // Interpolation can carry the width of a pointed end below zero.
    float radius = 0.5 * max(width, 0.0) * profile.x, blur = 0.5 / grain.supersample, pressure = 1.0;
    vec2 overlap = clamp(across + vec2(-blur, blur), -radius, radius);
#if GRAIN
    float edge_falloff = 1.0 - 0.3 * grain.amount * across * across / max(radius * radius, 1e-6);
    pressure = perceptual_coverage(max(deposited(profile.z * edge_falloff, at), 0.0));
#endif
    return pressure * (overlap.y - overlap.x) * grain.supersample;
}
