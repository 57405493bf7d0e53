#version 460
// Counts the strokes that remain in each run of 64, and in each group of 64 runs.
#include "common.glsl"

layout(local_size_x = 64) in;
layout(push_constant) uniform Runs { uint runs; };

readonly buffer Ranks { uint ranks[]; };
// The runs' counts, then the groups'.
buffer Counts { uint counts[]; };

void main() {
    uint run = gl_GlobalInvocationID.x, count = 0;
    if (run >= runs) return;
    for (uint index = 64 * run; index < 64 * run + 64; index++) count += min(ranks[index], 1);
    counts[run] = count;
    atomicAdd(counts[runs + run / 64], count);
}
