// The paper's grain (its tooth), which is fixed to the picture.

uniform Grain {
    // The tile's corner in samples, and texels per sample.
    vec2 corner;
    float scale;
    float amount;
    float supersample;
} grain;

uniform sampler2D tooth;

// The fraction of a dry medium that stays on the sample `at`. Light pressure reaches only the tops of the fibres.
float deposited(float pressure, vec2 at) {
#if GRAIN
    vec2 texel = mod((at + grain.corner) * grain.scale, TOOTH_SIDE);
    float fibre = textureLod(tooth, (texel + 0.5) / (TOOTH_SIDE + 1), 0.0).x;
    return mix(pressure, smoothstep(-0.35, 0.35, 1.25 * pressure + fibre - 1.3), grain.amount);
#else
    return pressure;
#endif
}

// The alpha that looks as dark as `coverage` when it is blended in linear light.
float perceptual_coverage(float coverage) { return coverage * (2.0 - coverage); }
