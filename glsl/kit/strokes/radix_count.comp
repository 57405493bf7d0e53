#version 460
// Radix sort, reduce: counts each digit in each run.
// Reads: order, push constants, ranks, total.
// Writes: run_counts.
#include "kit/strokes/radix.glsl"

readonly buffer Ranks { uint ranks[]; };
readonly buffer Order { uint order[]; };
writeonly buffer RunCounts { uint run_counts[]; };

void do_job(uint run) {
    if (run >= run_count()) return;
    for (uint digit = lane; digit < DIGITS; digit += lanes) counters[counter_of(digit)] = 0;
    subgroupBarrier();
    uint end = min((run + 1) * RADIX_RUN, total[0]);
    for (uint index = run * RADIX_RUN + lane; index < end; index += lanes) {
        atomicAdd(counters[counter_of(ranks[order[index]] >> shift & DIGITS - 1)], 1);
    }
    subgroupBarrier();
    for (uint digit = lane; digit < DIGITS; digit += lanes) run_counts[run * DIGITS + digit] = counters[counter_of(digit)];
}
