#version 460
// Turns each bin's counts into the place of each group in its list, from the nearest, and classifies the bin.
// Reads: binning, group_counts, total.
// Writes: bin_classes, bin_lists, group_counts.
#include "painterly/bins.glsl"

layout(local_size_x = 8, local_size_y = 8) in;

readonly buffer Total { uint total[]; };
buffer GroupCounts { uint group_counts[]; };
writeonly buffer BinClasses { uint bin_classes[]; };
layout(rgba32ui) writeonly uniform uimage2D bin_lists;

void main() {
    if (OUTSIDE(binning.bins)) return;
    ivec2 bin = ivec2(gl_GlobalInvocationID.xy);
    uint first = bin_index(bin) * binning.groups, nearer = 0;
    for (int group = int(total[0] + 1023) / 1024 - 1; group >= 0; group--) {
        uint count = group_counts[first + group];
        group_counts[first + group] = nearer;
        nearer += count;
    }
    // As `Fullness` in src/technique/painterly/bins.rs has them, from 1.
    bin_classes[bin_index(bin)] = nearer == 0 ? 1 : nearer < HEADER ? 2 : 3;
    if (nearer < HEADER) imageStore(bin_lists, entry_texel(bin, HEADER), uvec4(nearer, 0, 0, 0));
}
