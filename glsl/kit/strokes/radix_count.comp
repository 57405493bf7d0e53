#version 460
// Radix sort, reduce: counts each digit in each run, and in each block of 64 runs.
// Reads: block_counts, order, push constants, ranks, total.
// Writes: block_counts, run_counts.
#include "kit/strokes/radix.glsl"

readonly buffer Ranks { uint ranks[]; };
readonly buffer Order { uint order[]; };
writeonly buffer RunCounts { uvec4 run_counts[]; };
buffer BlockCounts { uint block_counts[]; };

void main() {
    uint run = gl_GlobalInvocationID.x, end = min((run + 1) * RADIX_RUN, total[0]);
    if (run >= run_count()) return;
    uvec4 counters = uvec4(0);
    for (uint index = run * RADIX_RUN; index < end; index++) counters += one_of(ranks[order[index]] >> shift & 15);
    run_counts[run] = counters;
    for (uint digit = 0; digit < DIGITS; digit++) {
        atomicAdd(block_counts[run / 64 * DIGITS + digit], count_of(counters, digit));
    }
}
