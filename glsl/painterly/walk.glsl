// Walks the bits of a bin. Include it after bins.glsl.

readonly buffer StrokeBits { uint stroke_bits[]; };
// A bit for each word of `stroke_bits` that is not 0.
readonly buffer UsedWords { uint used_words[]; };
uniform usampler2D binned_strokes;

// The including shader defines this. It returns whether it wants the next stroke.
bool visit(uint index);

// Visits a bin's strokes in one group, from the nearest. Returns whether the last visit wanted more.
bool walk_group(ivec2 bin, uint group) {
    uint first = bin_index(bin) * binning.groups;
    for (uint words = used_words[first + group]; words != 0; words ^= 1u << findMSB(words)) {
        uint word = 32 * group + findMSB(words);
        for (uint bits = stroke_bits[32 * first + word]; bits != 0; bits ^= 1u << findMSB(bits)) {
            if (!visit(32 * word + findMSB(bits))) return false;
        }
    }
    return true;
}
