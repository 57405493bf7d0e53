// The gradient of an image called `field`, whose edges are extended.
#ifndef SOBEL_GLSL
#define SOBEL_GLSL

uniform sampler2D field;

float field_at(ivec2 at) { return texelFetch(field, clamp(at, ivec2(0), textureSize(field, 0) - 1), 0).x; }

vec2 sobel(ivec2 at) {
    vec2 sum = vec2(0.0);
    for (int index = 0; index < 9; index++) {
        ivec2 offset = ivec2(index % 3 - 1, index / 3 - 1);
        if (index != 4) sum += vec2(offset * (2 - abs(offset.yx))) * field_at(at + offset);
    }
    // At the image's edge the difference spans one texel, not two.
    return sum / vec2(4 * max(min(at + 1, textureSize(field, 0) - 1) - max(at - 1, 0), 1));
}

#endif
