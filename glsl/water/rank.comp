#version 460
// One round of list ranking by pointer jumping.
//
// Each texel holds a segment of the chain behind it: where it ends, its length, the lowest seed key on it, and the
// length up to that seed. A round joins STRETCHES segments, so a chain of n texels takes log n rounds. A closed chain
// needs no special case: its lowest key is found too.
// Reads: links.
// Writes: longer.
#include "kit/distance/sites.glsl"

layout(local_size_x = 16, local_size_y = 8) in;
layout(rgba32ui) readonly uniform uimage2D links;
#if LAST
layout(rg32ui) writeonly uniform uimage2D longer;
#else
layout(rgba32ui) writeonly uniform uimage2D longer;
#endif

void main() {
    if (OUTSIDE(imageSize(longer))) return;
    ivec2 at = ivec2(gl_GlobalInvocationID.xy);
    uvec4 own = imageLoad(links, at);
    for (int joined = 1; joined < STRETCHES; joined++) {
        uvec4 next = imageLoad(links, unpack_site(own.x));
        uvec2 lengths = floatBitsToUint(uintBitsToFloat(own.y) + uintBitsToFloat(next.yw));
        own = uvec4(next.x, lengths.x, next.z < own.z ? uvec2(next.z, lengths.y) : own.zw);
    }
    imageStore(longer, at, LAST == 1 ? own.zwzw : own);
}
