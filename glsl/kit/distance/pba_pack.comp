#version 460
// Parallel banding, phase 1: each band of 32 rows of a column becomes one word of site bits.
// Reads: field, push constants.
// Writes: columns.
#include "common.glsl"

layout(local_size_x = 64) in;
layout(r32f) readonly uniform image2D field;
layout(rgba32ui) writeonly uniform uimage2D columns;
layout(push_constant, scalar) uniform Level { float level; } sites;

void main() {
    if (OUTSIDE(imageSize(columns))) return;
    ivec2 band = ivec2(gl_GlobalInvocationID.xy);
    int rows = min(32, imageSize(field).y - 32 * band.y);
    uint bits = 0;
    for (int row = 0; row < rows; row++) {
        bits |= uint(imageLoad(field, ivec2(band.x, 32 * band.y + row)).x >= sites.level) << row;
    }
    imageStore(columns, band, uvec4(bits));
}
