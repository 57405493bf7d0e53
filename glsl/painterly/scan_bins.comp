#version 460
// Turns each bin's counts into the place of each group in its list, from the nearest, and classifies the bin.
// Reads: binning, group_counts, total.
// Writes: bin_classes, bin_lists, group_counts.
#include "painterly/bins.glsl"
#include "kit/subgroup_jobs.glsl"

readonly buffer Total { uint total[]; };
buffer GroupCounts { uint group_counts[]; };
writeonly buffer BinClasses { uint bin_classes[]; };
layout(rgba32ui) writeonly uniform uimage2D bin_lists;

void do_job(uint job) {
    ivec2 bin = ivec2(job % binning.bins.x, job / binning.bins.x);
    if (bin.y >= binning.bins.y) return;
    uint nearer = 0;
    for (int nearest = int(total[0] + 1023) / 1024 - 1; nearest >= 0; nearest -= int(lanes)) {
        int group = nearest - int(lane);
        uint count = group >= 0 ? group_counts[job * binning.groups + group] : 0;
        uint start = nearer + subgroupExclusiveAdd(count);
        if (group >= 0) group_counts[job * binning.groups + group] = start;
        nearer += subgroupAdd(count);
    }
    if (lane != 0) return;
    // As `Fullness` in src/technique/painterly/bins.rs has them, from 1.
    bin_classes[bin_index(bin)] = nearer == 0 ? 1 : nearer < HEADER ? 2 : 3;
    if (nearer < HEADER) imageStore(bin_lists, entry_texel(bin, HEADER), uvec4(nearer, 0, 0, 0));
}
