#version 460
// One round of jump flooding: each texel keeps the nearest seed among nine neighbours.
// Reads: push constants, seeds.
// Writes: nearest.
#include "kit/distance/sites.glsl"

layout(local_size_x = 16, local_size_y = 8) in;
layout(r32ui) readonly uniform uimage2D seeds;
layout(r32ui) writeonly uniform uimage2D nearest;
layout(push_constant, scalar) uniform Step { int span; } jump;

void main() {
    ivec2 at = ivec2(gl_GlobalInvocationID.xy), size = imageSize(seeds);
    if (OUTSIDE(size)) return;
    uint best = NO_SITE;
    int min_squared_distance = 0x7fffffff;
    for (int index = 0; index < 9; index++) {
        uint seed = imageLoad(seeds, clamp(at + jump.span * ivec2(index % 3 - 1, index / 3 - 1), ivec2(0), size - 1)).x;
        int squared_distance = seed == NO_SITE ? 0x7fffffff : squared(unpack_site(seed) - at);
        best = squared_distance < min_squared_distance ? seed : best;
        min_squared_distance = min(min_squared_distance, squared_distance);
    }
    imageStore(nearest, at, uvec4(best));
}
