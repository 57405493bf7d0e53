#version 460
// Bins one large triangle with each group.
// Reads: raster_batch, raster_bins, raster_dispatches, raster_large, raster_triangles.
// Writes: raster_bins, raster_dispatches, raster_listed.
#include "gpu/raster/batch.glsl"
#include "gpu/raster/binning.glsl"
#include "gpu/raster/stored.glsl"

layout(local_size_x = 64) in;

readonly buffer RasterLarge { uint raster_large[]; };

void main() {
    uint triangle = raster_large[gl_WorkGroupID.x];
    uvec4 texel = raster_field(triangle, RASTER_BOX);
    raster_bin(triangle, raster_stored(triangle, texel), raster_box(texel), int(gl_LocalInvocationID.x), 64);
}
