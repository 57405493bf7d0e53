#version 460
// Measures the rate of arithmetic in a fragment shader.
// Reads: push constants.
// Writes: sum.
#include "gpu/ceilings/arithmetic.glsl"

layout(location = 0) out float sum;

void main() { sum = long_sum(gl_FragCoord.x + gl_FragCoord.y - 1.0); }
