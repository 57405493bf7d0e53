#version 460
// Parallel banding, phase 2: joins the lists of two neighbouring runs of `span` bands.
// Reads: ends, following, previous, push constants.
// Writes: ends, following, previous.
#include "kit/distance/pba.glsl"

layout(local_size_x = 64) in;
layout(push_constant, scalar) uniform Step { int span; } merge;

void main() {
    int row = int(gl_GlobalInvocationID.x), band = 2 * merge.span * int(gl_GlobalInvocationID.y);
    if (row >= imageSize(ends).x || band + merge.span >= imageSize(ends).y) return;
    ivec2 west = unpack_site(imageLoad(ends, ivec2(row, band)).x);
    ivec2 east = unpack_site(imageLoad(ends, ivec2(row, band + merge.span)).x);
    if (east.x == END) return;
    imageStore(ends, ivec2(row, band), uvec4(pack_site(ivec2(min(west.x, east.x), east.y))));
    if (west.x == END) return;

    Stack stack = Stack(listed_site(west.y, row), listed_site(listed_before(west.y, row), row));
    for (int x = east.x;; x = int(imageLoad(following, ivec2(x, row)).x)) {
        int was_before = listed_before(x, row);
        push(stack, listed_site(x, row), row);
        // Once two of the eastern sites stay together, the rest of that list holds as it is.
        if (x == east.y || stack.before.x == was_before) break;
    }
}
