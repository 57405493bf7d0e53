#version 460
// A max reduction of an image: serially down strips of rows, then by one atomic for each. With SITES the value is the
// distance to a texel's site; without, the magnitude of the float in its second channel.
// Reads: largest, values.
// Writes: largest.
#include "kit/distance/sites.glsl"

layout(local_size_x = 64) in;
uniform usampler2D values;
// Floats that are not negative compare as their bits do.
buffer Largest { uint largest[]; };

void main() {
    ivec2 size = textureSize(values, 0), first = ivec2(gl_GlobalInvocationID.xy) * ivec2(1, STRIP);
    if (first.x >= size.x) return;
    float maximum = 0.0;
    for (ivec2 at = first; at.y < min(first.y + STRIP, size.y); at.y++) {
        uvec2 value = texelFetch(values, at, 0).xy;
#if SITES
        if (value.x != NO_SITE) maximum = max(maximum, float(squared(unpack_site(value.x) - at)));
#else
        maximum = max(maximum, abs(uintBitsToFloat(value.y)));
#endif
    }
    atomicMax(largest[0], floatBitsToUint(SITES == 1 ? sqrt(maximum) : maximum));
}
