// Section 4.2.3: a tonal art map of five levels, darkest at the shore.

// The four lighter tones in the channels of one texture, and the darkest in another.
uniform sampler2D light_tones;
uniform sampler2D dark_tone;

float cross_hatches(Spot spot) {
    float side = float(textureSize(light_tones, 0).x) / TONE_TEXELS_PER_PIXEL;
    vec2 uv = spot.at / (side * spot.unit);
    float detail = log2(TONE_TEXELS_PER_PIXEL * spot.pixel / (spot.unit * view.supersample));
    float near = clamp(1.0 - spot.distance / (spot.pixel * look.reach), 0.0, 1.0), tone = 5.2 * near * sqrt(near);
    vec4 weights = max(1.0 - abs(tone - vec4(1.0, 2.0, 3.0, 4.0)), 0.0);
    return dot(weights, textureLod(light_tones, uv, detail)) + clamp(tone - 4.0, 0.0, 1.0) * textureLod(dark_tone, uv, detail).x;
}
