#version 460
// Radix sort, scatter: moves each stroke's index to its place by one digit.
// Reads: digit_counts, order, push constants, ranks, run_counts, total.
// Writes: sorted.
#include "kit/strokes/radix.glsl"

readonly buffer Ranks { uint ranks[]; };
readonly buffer Order { uint order[]; };
readonly buffer RunCounts { uint run_counts[]; };
readonly buffer DigitCounts { uint digit_counts[]; };
writeonly buffer Sorted { uint sorted[]; };

// The lanes that have a stroke with this lane's digit.
uvec4 peers_of(uint digit, bool exists) {
    uvec4 peers = subgroupBallot(exists);
    for (uint bit = 1; bit < DIGITS; bit *= 2) {
        peers &= subgroupBallot((digit & bit) != 0) ^ ((digit & bit) != 0 ? 0u : ~0u);
    }
    return peers;
}

void do_job(uint run) {
    if (run >= run_count()) return;
    // Each counter is the place of the run's next stroke with that digit.
    for (uint digit = lane, lower = 0; digit < DIGITS; digit += lanes) {
        uint count = digit_counts[digit];
        counters[counter_of(digit)] = lower + subgroupExclusiveAdd(count) + run_counts[run * DIGITS + digit];
        lower += subgroupAdd(count);
    }
    uint end = min((run + 1) * RADIX_RUN, total[0]);
    for (uint first = run * RADIX_RUN; first < end; first += lanes) {
        bool exists = first + lane < end;
        uint stroke = order[min(first + lane, end - 1)], digit = ranks[stroke] >> shift & DIGITS - 1;
        uvec4 peers = peers_of(digit, exists);
        subgroupMemoryBarrierShared();
        uint before = subgroupBallotExclusiveBitCount(peers), place = counters[counter_of(digit)];
        subgroupMemoryBarrierShared();
        if (exists) sorted[place + before] = stroke;
        if (exists && before == 0) counters[counter_of(digit)] = place + subgroupBallotBitCount(peers);
    }
    subgroupMemoryBarrierShared();
}
