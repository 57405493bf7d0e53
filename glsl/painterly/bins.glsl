// Strokes binned to the screen, for compositing from front to back. Places are in samples of the canvas.
//
// A bin has a bit for every stroke in the order of drawing, so it needs no sort. Its nearest strokes are copied to a
// list, and each of its 16 × 16 blocks has a mask of the entries that touch it, in pages of 128. A sample that is still
// translucent at the end of a full list goes on with the bin's bits.
#include "common.glsl"

uniform Binning {
    ivec2 bins;
    // The side of a block.
    int block;
    // A group is 1024 strokes: a word of `used_words`, and 32 words of `stroke_bits`.
    uint groups;
    // Samples per pixel, and the canvas's corner in pixels.
    float scale;
    vec2 corner;
} binning;

const int BIN_BLOCKS = 16, PAGE = 128;
// A list's last texel is its header: its length and, if it is full, the index of its last stroke.
const int HEADER = PAGES * PAGE - 1;

int bin_side() { return BIN_BLOCKS * binning.block; }
vec2 bin_middle(ivec2 bin) { return (bin + 0.5) * bin_side(); }
uint bin_index(ivec2 bin) { return bin.y * binning.bins.x + bin.x; }

ivec2 entry_texel(ivec2 bin, int entry) { return bin * ivec2(32, PAGES * PAGE / 32) + ivec2(entry & 31, entry >> 5); }
ivec2 mask_texel(ivec2 block, int page) { return ivec2(block.x, PAGES * block.y + page); }
// Each stroke has two texels: its `Quad`, and its colour and mark.
ivec2 stroke_texel(uint index) { return ivec2(2 * (index % 1024), index / 1024); }

struct Quad {
    vec2 centre;
    // From an offset on the screen to the stroke's own square, which reaches from -1 to 1.
    vec2 along, across;
};

Quad unpack_quad(uvec4 texel) {
    return Quad(uintBitsToFloat(texel.xy), unpackHalf2x16(texel.z), unpackHalf2x16(texel.w));
}

vec2 within(Quad quad, vec2 at) { return vec2(dot(quad.along, at - quad.centre), dot(quad.across, at - quad.centre)); }

// How far the stroke's own coordinates change from the middle of a square to its outermost samples.
vec2 reach_in(Quad quad, int side) {
    return 0.5 * (side - 1) * vec2(dot(abs(quad.along), vec2(1.0)), dot(abs(quad.across), vec2(1.0)));
}

// An entry of a list is a stroke in one texel: the bin's middle in its own square, the quad's two axes, and its colour.
// The lowest bits of the first three words hold its mark.
uvec4 list_entry(usampler2D strokes, uint index, ivec2 bin) {
    uvec4 quad = texelFetch(strokes, stroke_texel(index), 0);
    uvec2 paint = texelFetch(strokes, stroke_texel(index) + ivec2(1, 0), 0).xy;
    uvec3 words = uvec3(packHalf2x16(within(unpack_quad(quad), bin_middle(bin))), quad.zw);
    return uvec4(words & ~1u | paint.yyy >> uvec3(0, 1, 2) & 1, paint.x);
}

// Its `centre` is the bin's middle, so `within` gives what to add to the entry's first word.
Quad axes_of(uvec4 entry, ivec2 bin) { return Quad(bin_middle(bin), unpackHalf2x16(entry.y), unpackHalf2x16(entry.z)); }
uint mark_of(uvec4 entry) { return entry.x & 1 | (entry.y & 1) << 1 | (entry.z & 1) << 2; }
