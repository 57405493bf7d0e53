#version 460
// Clears the bins that a batch has used.
// Reads: raster_listed.
// Writes: raster_bins.
#include "gpu/raster/batch.glsl"

layout(local_size_x = 32) in;

readonly buffer RasterListed { uint raster_listed[]; };
writeonly buffer RasterBins { uint raster_bins[]; };

void main() {
    uint start = raster_listed[gl_WorkGroupID.x] * RASTER_BIN_WORDS;
    uint words = gl_WorkGroupID.yz == uvec2(0) ? RASTER_BIN_WORDS : 0;
    for (uint word = gl_LocalInvocationID.x; word < words; word += 32) raster_bins[start + word] = 0;
}
