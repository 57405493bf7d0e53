#version 460
// Finds the entries of its bin's list that touch each block. One invocation does one page for 4 × 4 blocks.
// Reads: bin_lists, binning.
// Writes: block_masks.
#extension GL_EXT_control_flow_attributes : require
#include "painterly/bins.glsl"

// Neighbouring invocations share a bin and a page, and so take the same path.
layout(local_size_x = 4, local_size_y = 16) in;

uniform usampler2D bin_lists;
layout(rgba32ui) writeonly uniform uimage2D block_masks;

void main() {
    ivec2 at = ivec2(gl_GlobalInvocationID.xy), bin = at / ivec2(4, 4 * PAGES), corner = 4 * (4 * bin + (at & 3));
    if (any(greaterThanEqual(bin, binning.bins))) return;
    int page = at.y / 4 % PAGES, entries = int(texelFetch(bin_lists, entry_texel(bin, HEADER), 0).x) - PAGE * page;
    if (entries <= 0) return;
    // For each row of blocks, from the left.
    uvec4 masks[4][4];
    vec4 offsets = (vec4(0.0, 1.0, 2.0, 3.0) + 0.5) * binning.block;
    [[unroll]] for (int word = 0; word < 4; word++) {
        uvec4 rows[4] = uvec4[](uvec4(0), uvec4(0), uvec4(0), uvec4(0));
        int count = min(entries - 32 * word, 32);
        for (int bit = 0; bit < count; bit++) {
            uvec4 entry = texelFetch(bin_lists, entry_texel(bin, PAGE * page + 32 * word + bit), 0);
            Quad quad = axes_of(entry, bin);
            vec2 limit = 1.0 + reach_in(quad, binning.block);
            vec2 start = unpackHalf2x16(entry.x) + within(quad, vec2(corner * binning.block));
            vec4 along = start.x + quad.along.x * offsets, across = start.y + quad.across.x * offsets;
            [[unroll]] for (int row = 0; row < 4; row++) {
                // A difference's sign bit is set inside the limit.
                uvec4 is_along = floatBitsToUint(abs(along + quad.along.y * offsets[row]) - limit.x);
                uvec4 is_across = floatBitsToUint(abs(across + quad.across.y * offsets[row]) - limit.y);
                rows[row] |= (is_along & is_across) >> 31 << bit;
            }
        }
        masks[word] = rows;
    }
    [[unroll]] for (int block = 0; block < 16; block++) {
        int x = block % 4, y = block / 4;
        uvec4 mask = uvec4(masks[0][y][x], masks[1][y][x], masks[2][y][x], masks[3][y][x]);
        imageStore(block_masks, mask_texel(corner + ivec2(x, y), page), mask);
    }
}
