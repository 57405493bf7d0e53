// A stable radix sort of a compacted list by rank, from the lowest byte: reduce, scan, scatter. No subgroup waits for
// another, which Vulkan would not guarantee to end.
#include "kit/subgroup_jobs.glsl"

// A subgroup counts and scatters a run of so many items.
const uint RADIX_RUN = 1024, DIGITS = 256;

layout(push_constant) uniform Digit { uint shift; };

readonly buffer Total { uint total[]; };

// A counter for each digit, for each subgroup that has a job. Its lanes stay together in every loop that uses them,
// so memory barriers are enough. `subgroupBarrier` in a loop gives wrong results on Mesa 25's lavapipe.
shared uint counters[JOBS_IN_GROUP * DIGITS];
uint counter_of(uint digit) { return gl_SubgroupID * DIGITS + digit; }

uint run_count() { return (total[0] + RADIX_RUN - 1) / RADIX_RUN; }
