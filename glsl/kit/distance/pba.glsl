// Parallel banding, phases 2 and 3. Each row has a list, from west to east, of its proximate sites: those among
// the columns' nearest sites that are the nearest of all somewhere on the row.
#ifndef PBA_GLSL
#define PBA_GLSL
#include "kit/distance/sites.glsl"

const int END = 0xffff;

layout(rgba32ui) readonly uniform uimage2D columns;
// At a listed column: the column before it in the list, and its own site's row.
layout(r32ui) uniform uimage2D previous;
// At a listed column: the column after it.
layout(r32ui) uniform uimage2D following;
// At (row, band): the first and last column of the band's list.
layout(r32ui) uniform uimage2D ends;

// The row of the nearest site in a texel's own column; END if it has none.
int column_site(ivec2 at) {
    uvec3 band = imageLoad(columns, ivec2(at.x, at.y >> 5)).xyz;
    uint up = band.x << (31 - (at.y & 31)), down = band.x >> (at.y & 31);
    int above = up != 0 ? at.y - 31 + findMSB(up) : int(band.y), below = down != 0 ? at.y + findLSB(down) : int(band.z);
    int nearest = at.y - above <= below - at.y ? above : below;
    return abs(nearest) == 100000 ? END : nearest;
}

ivec2 listed_site(int x, int row) {
    return ivec2(x, imageLoad(previous, ivec2(min(x, imageSize(previous).x - 1), row)).x >> 16);
}
int listed_before(int x, int row) { return int(imageLoad(previous, ivec2(x, row)).x & END); }

// Whether b is nowhere on the row nearer than both a and c. The products need 64 bits.
bool is_dominated(ivec2 a, ivec2 b, ivec2 c, int row) {
    ivec3 squared_distances = ivec3(squared(a - ivec2(0, row)), squared(b - ivec2(0, row)), squared(c - ivec2(0, row)));
    ivec2 high, low;
    imulExtended(squared_distances.yz - squared_distances.xy, ivec2(c.x - b.x, b.x - a.x), high, low);
    return high.x > high.y || high.x == high.y && uint(low.x) >= uint(low.y);
}

// The last two sites of a list.
struct Stack {
    ivec2 last, before;
};

void push(inout Stack stack, ivec2 site, int row) {
    while (stack.before.x != END && is_dominated(stack.before, stack.last, site, row)) {
        stack = Stack(stack.before, listed_site(listed_before(stack.before.x, row), row));
    }
    imageStore(previous, ivec2(site.x, row), uvec4(pack_site(ivec2(stack.last.x, site.y))));
    if (stack.last.x != END) imageStore(following, ivec2(stack.last.x, row), uvec4(site.x));
    stack = Stack(site, stack.last);
}

#endif
