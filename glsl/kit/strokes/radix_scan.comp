#version 460
// Radix sort, scan: turns each run's count of a digit into that of all earlier runs, and sums the digit up.
// Reads: run_counts, total.
// Writes: digit_counts, run_counts.
#include "kit/strokes/radix.glsl"

buffer RunCounts { uint run_counts[]; };
writeonly buffer DigitCounts { uint digit_counts[]; };

void do_job(uint digit) {
    uint runs = run_count(), earlier = 0;
    for (uint first = 0; first < runs; first += lanes) {
        uint run = first + lane, count = run < runs ? run_counts[run * DIGITS + digit] : 0;
        uint before = earlier + subgroupExclusiveAdd(count);
        if (run < runs) run_counts[run * DIGITS + digit] = before;
        earlier += subgroupAdd(count);
    }
    if (lane == 0) digit_counts[digit] = earlier;
}
