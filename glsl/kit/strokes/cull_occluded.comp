#version 460
// Occlusion culling, second pass: drops each stroke that opaque ones of higher rank cover in all of its cells.
// Reads: push constants, ranks, strokes, top.
// Writes: ranks.
#include "kit/strokes/occlusion.glsl"

readonly buffer Strokes { Stroke strokes[]; };
buffer Ranks { uint ranks[]; };
readonly buffer Top { uint top[]; };

void main() {
    uint index = gl_GlobalInvocationID.x;
    Footprint footprint;
    if (index >= count || ranks[index] == 0 || !find_footprint(strokes[index], footprint)) return;
    uint rank = ranks[index];
    for (int row = footprint.first.y; row <= footprint.last.y; row++) {
        for (ivec2 span = row_span(footprint, row); span.x <= span.y; span.x++) {
            if (top[span.x] <= rank) return;
        }
    }
    ranks[index] = 0;
}
