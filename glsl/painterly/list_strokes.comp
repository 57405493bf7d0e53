#version 460
// Copies the nearest strokes of each bin to its list. One invocation does one group of one bin.
// Reads: binned_strokes, binning, group_starts, stroke_bits, used_words.
// Writes: bin_lists.
#include "painterly/bins.glsl"
#include "painterly/walk.glsl"

layout(local_size_x = 64) in;

readonly buffer GroupStarts { uint group_starts[]; };
layout(rgba32ui) writeonly uniform uimage2D bin_lists;

ivec2 bin;
int entry;
uint last;

bool visit(uint index) {
    imageStore(bin_lists, entry_texel(bin, entry++), list_entry(binned_strokes, index, bin));
    last = index;
    return entry < HEADER;
}

void main() {
    bin = ivec2(gl_GlobalInvocationID.x % binning.bins.x, gl_GlobalInvocationID.x / binning.bins.x);
    if (bin.y >= binning.bins.y) return;
    uint group = gl_GlobalInvocationID.y;
    entry = int(group_starts[bin_index(bin) * binning.groups + group]);
    if (entry < HEADER && !walk_group(bin, group)) {
        imageStore(bin_lists, entry_texel(bin, HEADER), uvec4(HEADER, last, 0, 0));
    }
}
