#version 460
// Clears the words of the bins that the last strokes have set. One invocation does one group of one bin.
// Reads: binning, used_words.
// Writes: group_counts, stroke_bits, used_words.
#include "painterly/bins.glsl"

layout(local_size_x = 32) in;

writeonly buffer StrokeBits { uint stroke_bits[]; };
buffer UsedWords { uint used_words[]; };
writeonly buffer GroupCounts { uint group_counts[]; };

void main() {
    // The groups are a multiple of 32.
    uint index = gl_GlobalInvocationID.y * binning.groups + gl_GlobalInvocationID.x;
    for (uint words = used_words[index]; words != 0; words &= words - 1) stroke_bits[32 * index + findLSB(words)] = 0;
    used_words[index] = 0;
    group_counts[index] = 0;
}
