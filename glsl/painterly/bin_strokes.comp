#version 460
// Packs each stroke of a compacted list for compositing, and sets its bit in the bins that it touches.
// Reads: binning, group_counts, order, stroke_bits, strokes, total, used_words.
// Writes: binned_strokes, group_counts, stroke_bits, used_words.
#include "painterly/bins.glsl"
#include "kit/strokes/listed.glsl"

layout(local_size_x = 64) in;

buffer StrokeBits { uint stroke_bits[]; };
buffer UsedWords { uint used_words[]; };
// The strokes of each bin in each group.
buffer GroupCounts { uint group_counts[]; };
layout(rgba32ui) writeonly uniform uimage2D binned_strokes;

void main() {
    uint index = gl_GlobalInvocationID.x;
    Stroke stroke;
    if (index >= STROKE_COUNT || !fetch_stroke(index, stroke)) return;
    mat2 axes = mat2(stroke.along, stroke.across) * binning.scale;
    if (abs(determinant(axes)) < 1e-3) return;
    mat2 rows = transpose(inverse(axes));
    vec2 centre = (stroke.centre - binning.corner) * binning.scale, reach = abs(axes[0]) + abs(axes[1]);
    ivec2 first = ivec2(clamp(floor((centre - reach) / bin_side()), vec2(0.0), vec2(binning.bins)));
    ivec2 last = ivec2(clamp(floor((centre + reach) / bin_side()), vec2(-1.0), vec2(binning.bins - 1)));
    if (any(greaterThan(first, last))) return;
    uvec4 texel = uvec4(floatBitsToUint(centre), packHalf2x16(rows[0]), packHalf2x16(rows[1]));
    imageStore(binned_strokes, stroke_texel(index), texel);
    imageStore(binned_strokes, stroke_texel(index) + ivec2(1, 0), uvec4(stroke.color, stroke.mark, 0, 0));

    Quad quad = unpack_quad(texel);
    vec2 limit = 1.0 + reach_in(quad, bin_side());
    for (int y = first.y; y <= last.y; y++) {
        for (int x = first.x; x <= last.x; x++) {
            if (any(greaterThan(abs(within(quad, bin_middle(ivec2(x, y)))), limit))) continue;
            uint word = 32 * bin_index(ivec2(x, y)) * binning.groups + index / 32;
            atomicAdd(group_counts[word / 32], 1);
            if (atomicOr(stroke_bits[word], 1u << index % 32) == 0) atomicOr(used_words[word / 32], 1u << word % 32);
        }
    }
}
