#version 460
// Clears a rectangle of a target.
// Reads: push constants, raster_color_0, raster_color_1, raster_depth.
// Writes: raster_color_0, raster_color_1, raster_depth.
#include "common.glsl"
#include "gpu/raster/target.glsl"

layout(local_size_x = 16, local_size_y = 16) in;
layout(push_constant, scalar) uniform Clear { ivec2 corner, size; vec4 color; } clear;

void main() {
    if (OUTSIDE(clear.size)) return;
    ivec2 at = clear.corner + ivec2(gl_GlobalInvocationID.xy);
    raster_store(at, RasterColors(floatBitsToUint(clear.color), floatBitsToUint(clear.color)));
#if RASTER_WRITES_DEPTH
    imageStore(raster_depth, at, vec4(0.0));
#endif
}
