#version 460
// Occlusion culling, first pass: rasterises the rank of each opaque stroke's core into the coarse grid.
// Reads: push constants, ranks, strokes, top.
// Writes: top.
#include "kit/strokes/occlusion.glsl"

readonly buffer Strokes { Stroke strokes[]; };
readonly buffer Ranks { uint ranks[]; };
buffer Top { uint top[]; };

void main() {
    if (gl_GlobalInvocationID.x >= count) return;
    // The last strokes go first, so that most cells need only a read and no atomic.
    uint index = count - 1 - gl_GlobalInvocationID.x, rank = ranks[index];
    Footprint footprint;
    if (rank == 0 || !is_opaque(strokes[index]) || !find_footprint(strokes[index], footprint)) return;
    for (int row = footprint.first.y; row <= footprint.last.y; row++) {
        for (ivec2 span = row_span(footprint, row); span.x <= span.y; span.x++) {
            if (top[span.x] < rank) atomicMax(top[span.x], rank);
        }
    }
}
