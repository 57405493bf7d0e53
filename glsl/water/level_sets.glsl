// Section 4.1.4: a level set is the texels whose distance D has the same whole part.
#ifndef LEVEL_SETS_GLSL
#define LEVEL_SETS_GLSL
#include "kit/distance/sites.glsl"

// A texel's level set, 0 for none, in the high half, and its normal in the low half.
uniform usampler2D level_sets;

struct LevelSetTexel {
    uint set;
    vec2 tangent;
};

LevelSetTexel level_set_at(ivec2 at) {
    uint texel = texelFetch(level_sets, clamp(at, ivec2(0), textureSize(level_sets, 0) - 1), 0).x;
    bool exists = all(lessThan(uvec2(at), uvec2(textureSize(level_sets, 0))));
    vec2 normal = unpackSnorm4x8(texel).xy;
    return LevelSetTexel(exists ? texel >> 16 : 0, vec2(-normal.y, normal.x));
}

// Opposite banks of a channel can touch within one level set, but do not continue each other.
bool continues(LevelSetTexel a, LevelSetTexel b) { return a.set == b.set && dot(a.tangent, b.tangent) > -0.3; }

// The arc length from a texel to its neighbour at `offset`. Measuring along the tangent removes the zigzag of
// the texels, which would add up to 8%.
float arc_length(LevelSetTexel a, LevelSetTexel b, ivec2 offset) {
    vec2 along = a.tangent + b.tangent;
    return dot(vec2(offset), along) * inversesqrt(max(dot(along, along), 1e-12));
}

// The texel with the lowest key seeds its level set. Keys favour fixed columns, with the most trailing zeros,
// so that a seed stays in place while a shore moves. Rank 0 is left for the starts of open chains.
uint seed_key(ivec2 at, bool is_start) {
    return uint(is_start ? 0 : 16 - findLSB(at.x + 1)) << 26 | uint(at.y) << 13 | uint(at.x);
}

ivec2 neighbour_offset(int index) { return ivec2(index % 3 - 1, index / 3 - 1); }

// For the flood's image of neighbours. Index 4 is the texel itself.
const uint PARENT_SHIFT = 9, NO_PARENT = 4;

#endif
