#version 460
// Radix sort, scatter: moves each stroke's index to its place by one digit.
// Reads: offsets, order, push constants, ranks, total.
// Writes: sorted.
#include "kit/strokes/radix.glsl"

readonly buffer Ranks { uint ranks[]; };
readonly buffer Order { uint order[]; };
readonly buffer Offsets { uint offsets[]; };
writeonly buffer Sorted { uint sorted[]; };

void main() {
    uint run = gl_GlobalInvocationID.x, end = min((run + 1) * RADIX_RUN, total[0]);
    uvec4 counters = uvec4(0);
    for (uint index = run * RADIX_RUN; index < end; index++) {
        uint stroke = order[index], digit = ranks[stroke] >> shift & 15;
        sorted[offsets[run * DIGITS + digit] + count_of(counters, digit)] = stroke;
        counters += one_of(digit);
    }
}
