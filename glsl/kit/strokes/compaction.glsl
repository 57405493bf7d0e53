// The first step of stream compaction, which marks the items to keep in runs of 64.
#include "common.glsl"

layout(push_constant) uniform Runs { uint runs; };

writeonly buffer Masks { uvec2 masks[]; };
// The items that are kept in each group of 64 runs.
buffer GroupCounts { uint group_counts[]; };

// `mask` has a bit for each item of the run that is kept.
void keep(uint run, uvec2 mask) {
    masks[run] = mask;
    if (mask != uvec2(0)) atomicAdd(group_counts[run / 64], bitCount(mask.x) + bitCount(mask.y));
}

// The mask of one item, if it is kept.
uvec2 mask_of(uint item, bool is_kept) {
    uint bit = uint(is_kept) << (item & 31);
    return (item & 32) == 0 ? uvec2(bit, 0) : uvec2(0, bit);
}
