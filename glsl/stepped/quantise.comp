#version 460
// Converts a grid's heights to u, the height in levels. Voids stay VOID. With APART, no sample is on a threshold.
// Reads: heights, thresholds.
// Writes: field.
#include "common.glsl"
#include "kit/height_field.glsl"
#include "stepped/thresholds.glsl"

layout(local_size_x = 16, local_size_y = 8) in;
layout(r32f) readonly uniform image2D heights;
layout(r32f) writeonly uniform image2D field;

void main() {
    if (OUTSIDE(imageSize(field))) return;
    ivec2 at = ivec2(gl_GlobalInvocationID.xy);
    float height = imageLoad(heights, at).x, u = is_void(height) ? VOID : quantise(height);
#if APART
    if (!is_void(u)) u = floor(u) + clamp(fract(u), 0.01, 0.99);
#endif
    imageStore(field, at, vec4(u));
}
