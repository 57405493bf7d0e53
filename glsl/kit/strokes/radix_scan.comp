#version 460
// Radix sort, scan: finds where each run's strokes of each digit go. One invocation does a digit in a block of 64 runs.
// Reads: block_counts, run_counts, total.
// Writes: offsets.
#include "kit/strokes/radix.glsl"

readonly buffer RunCounts { uvec4 run_counts[]; };
readonly buffer BlockCounts { uint block_counts[]; };
writeonly buffer Offsets { uint offsets[]; };

void main() {
    uint block = gl_GlobalInvocationID.x / DIGITS, digit = gl_GlobalInvocationID.x % DIGITS, offset = 0;
    uint runs = run_count(), blocks = (runs + 63) / 64;
    if (block >= blocks) return;
    for (uint index = 0; index < blocks * DIGITS; index++) {
        // Lower digits come first, and then this digit in earlier blocks.
        if (index % DIGITS < digit + uint(index / DIGITS < block)) offset += block_counts[index];
    }
    for (uint run = 64 * block; run < min(64 * block + 64, runs); run++) {
        offsets[run * DIGITS + digit] = offset;
        offset += count_of(run_counts[run], digit);
    }
}
