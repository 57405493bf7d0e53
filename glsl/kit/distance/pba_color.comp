#version 460
// Parallel banding, phase 3: each texel of a segment of a row takes its site from the row's list.
// Reads: columns, ends, following, previous, push constants.
// Writes: ends, following, nearest, previous.
#include "kit/distance/pba.glsl"

layout(local_size_x = 64) in;
layout(r32ui) writeonly uniform uimage2D nearest;
layout(push_constant, scalar) uniform Step { int span; } stretch;

ivec2 after(int x, int last, int row) {
    return listed_site(x == last ? END : int(imageLoad(following, ivec2(x, row)).x), row);
}

void main() {
    ivec2 size = imageSize(nearest);
    int row = int(gl_GlobalInvocationID.x), first = stretch.span * int(gl_GlobalInvocationID.y);
    if (row >= size.y) return;
    ivec2 list = unpack_site(imageLoad(ends, ivec2(row, 0)).x), site = listed_site(list.x, row);
    ivec2 next = list.x == END ? ivec2(END) : after(list.x, list.y, row);
    for (ivec2 at = ivec2(first, row); at.x < min(first + stretch.span, size.x); at.x++) {
        while (next.x != END && squared(next - at) < squared(site - at)) {
            site = next;
            next = after(site.x, list.y, row);
        }
        bool is_site = (imageLoad(columns, ivec2(at.x, row >> 5)).x >> (row & 31) & 1) == 1;
        imageStore(nearest, at, uvec4(is_site ? pack_site(at) : site.x == END ? NO_SITE : pack_site(site)));
    }
}
