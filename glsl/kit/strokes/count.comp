#version 460
// Stream compaction, first pass: marks and counts the strokes whose rank is not 0. With LIMITED, only the first `limit`
// have a rank.
// Reads: group_counts, limit, push constants, ranks.
// Writes: group_counts, masks.
#include "kit/strokes/compaction.glsl"
#include "kit/subgroup_jobs.glsl"

readonly buffer Ranks { uint ranks[]; };
readonly buffer Limit { uint limit[]; };

void do_job(uint run) {
    uint end = 64 * min(run + 1, runs);
#if LIMITED
    end = min(end, limit[0]);
#endif
    uvec2 mask = uvec2(0);
    for (uint index = 64 * run + lane; index < end; index += lanes) mask |= mask_of(index, ranks[index] != 0);
    mask = subgroupOr(mask);
    if (lane == 0 && run < runs) keep(run, mask);
}
