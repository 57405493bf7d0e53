// A stable radix sort of a compacted list by rank, from the lowest digit: reduce, scan, scatter. No invocation waits for
// another, which Vulkan would not guarantee to end. Each takes a run of the list, and keeps its counters in registers.
#include "common.glsl"

const uint RADIX_RUN = 128, DIGITS = 16;

layout(local_size_x = 64) in;
layout(push_constant) uniform Digit { uint shift; };

readonly buffer Total { uint total[]; };

// Four words of four bytes hold a counter for each digit, which a run cannot overflow.
uvec4 one_of(uint digit) { return uvec4(equal(uvec4(digit / 4), uvec4(0, 1, 2, 3))) << 8 * (digit % 4); }
uint count_of(uvec4 counters, uint digit) {
    uvec2 words = digit < 8 ? counters.xy : counters.zw;
    return ((digit & 4) == 0 ? words.x : words.y) >> 8 * (digit % 4) & 255;
}

uint run_count() { return (total[0] + RADIX_RUN - 1) / RADIX_RUN; }
