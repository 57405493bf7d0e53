#version 460
// Parallel banding, phase 1: gives each band the nearest site rows in the bands above and below it.
// Reads: columns.
// Writes: columns.
#include "common.glsl"

layout(local_size_x = 64) in;
layout(rgba32ui) uniform uimage2D columns;

void main() {
    ivec2 size = imageSize(columns);
    int x = int(gl_GlobalInvocationID.x), above = -100000, below = 100000;
    if (x >= size.x) return;
    for (int band = 0; band < size.y; band++) {
        uint bits = imageLoad(columns, ivec2(x, band)).x;
        imageStore(columns, ivec2(x, band), uvec4(bits, above, 0, 0));
        if (bits != 0) above = 32 * band + findMSB(bits);
    }
    for (int band = size.y - 1; band >= 0; band--) {
        uvec2 known = imageLoad(columns, ivec2(x, band)).xy;
        imageStore(columns, ivec2(x, band), uvec4(known, below, 0));
        if (known.x != 0) below = 32 * band + findLSB(known.x);
    }
}
