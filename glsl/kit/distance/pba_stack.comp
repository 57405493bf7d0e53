#version 460
// Parallel banding, phase 2: lists the proximate sites of one band of one row.
// Reads: columns, ends, following, previous.
// Writes: ends, following, previous.
#include "kit/distance/pba.glsl"

layout(local_size_x = 64) in;

void main() {
    if (OUTSIDE(imageSize(ends))) return;
    int row = int(gl_GlobalInvocationID.x), band = int(gl_GlobalInvocationID.y), width = imageSize(previous).x;
    int first = band * BAND, head = END;
    Stack stack = Stack(ivec2(END), ivec2(END));
    int west = column_site(ivec2(max(first - 1, 0), row)), here = column_site(ivec2(first, row));
    for (int x = first; x < min(first + BAND, width); x++) {
        int east = column_site(ivec2(min(x + 1, width - 1), row));
        // A site between two others on the row is nearest only to itself, which phase 3 handles without the list.
        if (here != END && ivec3(west, here, east) != ivec3(row)) {
            push(stack, ivec2(x, here), row);
            head = min(head, x);
        }
        west = here;
        here = east;
    }
    imageStore(ends, ivec2(row, band), uvec4(pack_site(ivec2(head, stack.last.x))));
}
