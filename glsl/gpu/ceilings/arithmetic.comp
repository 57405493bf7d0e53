#version 460
// Measures the rate of arithmetic in a compute shader.
// Reads: push constants.
// Writes: sums.
#include "gpu/ceilings/arithmetic.glsl"

layout(local_size_x = 16, local_size_y = 16) in;
layout(r32f) writeonly uniform image2D sums;

void main() {
    ivec2 at = ivec2(gl_GlobalInvocationID.xy);
    imageStore(sums, at, vec4(long_sum(float(at.x + at.y))));
}
