// Gives each job to a whole subgroup, whose lanes share its work. It holds for subgroups of any width.
// `Pass::dispatch_jobs` dispatches it.
#ifndef SUBGROUP_JOBS_GLSL
#define SUBGROUP_JOBS_GLSL
#extension GL_KHR_shader_subgroup_arithmetic : require
#extension GL_KHR_shader_subgroup_ballot : require
#include "common.glsl"

layout(local_size_x = 64) in;

const uint JOBS_IN_GROUP = 8, JOBS_IN_ROW = 1 << 14;

// This invocation's place in its subgroup, and that subgroup's width. A subgroup may be only partly filled.
uint lane, lanes;

// The including shader defines this. All lanes call it together, also for some jobs past the last.
void do_job(uint job);

void main() {
    uvec4 present = subgroupBallot(true);
    lane = subgroupBallotExclusiveBitCount(present);
    lanes = subgroupBallotBitCount(present);
    uint first = gl_WorkGroupID.y * JOBS_IN_ROW + gl_WorkGroupID.x * JOBS_IN_GROUP;
    for (uint job = gl_SubgroupID; job < JOBS_IN_GROUP; job += gl_NumSubgroups) do_job(first + job);
}

#endif
