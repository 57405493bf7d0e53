#version 460
// Stream compaction, first pass: marks and counts the strokes whose rank is not 0. With LIMITED, only the first `limit`
// have a rank.
// Reads: group_counts, limit, push constants, ranks.
// Writes: group_counts, masks.
#include "kit/strokes/compaction.glsl"

readonly buffer Ranks { uint ranks[]; };
readonly buffer Limit { uint limit[]; };

void main() {
    uint run = gl_GlobalInvocationID.x, end = 64 * run + 64;
    if (run >= runs) return;
#if LIMITED
    end = min(end, limit[0]);
#endif
    uvec2 mask = uvec2(0);
    for (uint index = 64 * run; index < end; index++) mask |= mask_of(index, ranks[index] != 0);
    keep(run, mask);
}
