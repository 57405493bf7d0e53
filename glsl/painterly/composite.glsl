// Composites a sample's binned strokes from front to back, until it is opaque.
#extension GL_EXT_control_flow_attributes : require
#include "painterly/bins.glsl"
#include "painterly/brush.glsl"
#include "painterly/walk.glsl"

uniform usampler2D bin_lists;
uniform usampler2D block_masks;

// What lies under this much paint is left out, and finish.frag scales the rest up to make good.
const float OPAQUE = 0.98;

// Both are premultiplied by alpha.
vec4 composited_color = vec4(0.0);
vec2 composited_tilt = vec2(0.0);

ivec2 own_bin;
// The strokes from this index on are in the list.
uint first_listed;

// `brushes` has its mip levels side by side, since a software device is slow at a level that differs among neighbours.
vec4 brush_at(vec2 uv, int level) {
    const vec2 SIZE = vec2(MARK_LENGTH, MARK_WIDTH * MARKS);
    vec2 size = SIZE * intBitsToFloat(127 - level << 23), texel = clamp(uv * size, vec2(0.5), size - 0.5);
    return textureLod(brushes, (texel + vec2(2.0 * (SIZE.x - size.x), 0.0)) / (SIZE * vec2(2.0, 1.0)), 0.0);
}

// Adds an entry of the bin's list under the paint so far.
void add_under(uvec4 entry) {
    Quad quad = axes_of(entry, own_bin);
    vec2 place = unpackHalf2x16(entry.x) + within(quad, gl_FragCoord.xy);
    // The mip level that the derivatives of a quad's texture coordinates would give.
    vec2 along = quad.along * (0.5 * MARK_LENGTH), across = quad.across * (0.5 * MARK_WIDTH);
    vec2 footprints = along * along + across * across;
    float footprint = clamp(max(footprints.x, footprints.y), 1.0, MARK_LENGTH * MARK_LENGTH / 4);
    vec2 uv = (0.5 + 0.5 * place + vec2(0.0, mark_of(entry))) / vec2(1.0, MARKS);
#if ONE_LEVEL
    vec4 brush = brush_at(uv, nearest_level(footprint));
#else
    float level = 0.5 * log2(footprint);
    vec4 brush = mix(brush_at(uv, int(level)), brush_at(uv, int(level) + 1), fract(level));
#endif
    float weight = max(abs(place.x), abs(place.y)) < 1.0 ? 1.0 - composited_color.a : 0.0;
    vec4 color = weight * paint_color(brush, unpackUnorm4x8(entry.w));
    composited_color += color;
    composited_tilt += 2.0 * color.a * paint_tilt(brush, normalize(vec2(quad.across.y, -quad.across.x)));
}

bool visit(uint index) {
    if (index < first_listed) add_under(list_entry(binned_strokes, index, own_bin));
    return composited_color.a < OPAQUE;
}

// Clears the lowest bit of `mask`, and returns its number.
int take_lowest(inout uvec4 mask) {
    uvec2 pair = mask.xy != uvec2(0) ? mask.xy : mask.zw;
    int word = (mask.xy != uvec2(0) ? 0 : 2) + (pair.x != 0 ? 0 : 1);
    mask &= mask - uvec4(equal(ivec4(word), ivec4(0, 1, 2, 3)));
    return 32 * word + findLSB(pair.x != 0 ? pair.x : pair.y);
}

void composite() {
    ivec2 block = ivec2(gl_FragCoord.xy / binning.block);
    own_bin = block / BIN_BLOCKS;
    uvec2 header = texelFetch(bin_lists, entry_texel(own_bin, HEADER), 0).xy;
    // One loop serves all pages, so that neighbours do not wait for each other at the end of each.
    uvec4 masks[PAGES], mask = uvec4(0);
    uint pages = 0;
    [[unroll]] for (int page = 0; page < PAGES; page++) {
        masks[page] = texelFetch(block_masks, mask_texel(block, page), 0);
        pages |= uint(all(bvec2(PAGE * page < header.x, masks[page] != uvec4(0)))) << page;
    }
    int page = 0;
    if (pages != 0) do {
        uint next = mask == uvec4(0) ? pages & -pages : 0;
        [[unroll]] for (int other = 0; other < PAGES; other++) {
            page = next == 1u << other ? other : page;
            mask = mix(mask, masks[other], bvec4(next == 1u << other));
        }
        pages ^= next;
        add_under(texelFetch(bin_lists, entry_texel(own_bin, PAGE * page + take_lowest(mask)), 0));
    } while (all(bvec2((mask.x | mask.y | mask.z | mask.w | pages) != 0, composited_color.a < OPAQUE)));
#if OVERFLOWS
    first_listed = header.y;
    int groups = composited_color.a < OPAQUE ? int(first_listed + 1023) / 1024 : 0;
    while (groups > 0 && walk_group(own_bin, groups - 1)) groups--;
#endif
}
