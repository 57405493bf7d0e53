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
    subgroupMemoryBarrierShared();
    uint end = min((run + 1) * RADIX_RUN, total[0]);
    for (uint first = run * RADIX_RUN; first < end; first += lanes) {
        uint digit = ranks[order[min(first + lane, end - 1)]] >> shift & DIGITS - 1;
        atomicAdd(counters[counter_of(digit)], uint(first + lane < end));
    }
    subgroupMemoryBarrierShared();
    for (uint digit = lane; digit < DIGITS; digit += lanes) run_counts[run * DIGITS + digit] = counters[counter_of(digit)];
}
