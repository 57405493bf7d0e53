// The G-buffer's layout. Each sample packs the nearest surface's face, look, normal and shader permutation in 64 bits.
#ifndef G_BUFFER_GLSL
#define G_BUFFER_GLSL
#include "common.glsl"

// One for each face. Face 0 is the background.
struct Part {
    // The lower left front corner of its object's box, and how far the object has moved, in the world.
    vec3 corner;
    vec3 shift;
    // Its look above 22 bits, and its shader permutation below them.
    uint look_and_permutation;
};
readonly buffer Parts { Part parts[]; };

uint face_of(uvec2 surface) { return surface.x & 0x3fffff; }
uint look_of(uvec2 surface) { return surface.x >> 22; }
uint permutation_of(uvec2 surface) { return surface.y >> 26; }

vec2 sign_not_zero(vec2 value) { return 2.0 * step(0.0, value) - 1.0; }

// A surface without its normal.
uvec2 surface_of(uint face) {
    uint both = parts[face].look_and_permutation;
    return uvec2(face | both & ~0x3fffff, both << 26);
}

// Adds the normal in octahedral encoding, with 13 bits for each coordinate.
uvec2 with_normal(uvec2 surface, vec3 normal) {
    normal /= max(abs(normal.x) + abs(normal.y) + abs(normal.z), 1e-30);
    vec2 folded = normal.z >= 0.0 ? normal.xy : (1.0 - abs(normal.yx)) * sign_not_zero(normal.xy);
    uvec2 bits = uvec2(4095.5 + 4095.0 * folded);
    return uvec2(surface.x, surface.y | bits.x | bits.y << 13);
}

vec3 normal_of(uvec2 surface) {
    vec2 folded = vec2(uvec2(surface.y, surface.y >> 13) & 0x1fff) / 4095.0 - 1.0;
    float up = 1.0 - abs(folded.x) - abs(folded.y);
    return normalize(vec3(folded - sign_not_zero(folded) * max(-up, 0.0), up));
}

#endif
