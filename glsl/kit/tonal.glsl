// A tonal art map of five tones.

// The four lighter tones in the channels of one texture, and the darkest in another.
uniform sampler2D light_tones;
uniform sampler2D dark_tone;

// The ink at a place that is given in pixels, for a tone from 0 to 5, from the mip level `detail`.
float tonal_hatches(vec2 place, float tone, float detail) {
    vec2 uv = place * TONE_TEXELS_PER_PIXEL / float(textureSize(light_tones, 0).x);
    vec4 weights = max(1.0 - abs(tone - vec4(1.0, 2.0, 3.0, 4.0)), 0.0);
    return dot(weights, textureLod(light_tones, uv, detail))
        + clamp(tone - 4.0, 0.0, 1.0) * textureLod(dark_tone, uv, detail).x;
}
