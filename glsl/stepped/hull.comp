#version 460
// Computes each hull block's bulge: how far the grid rises above the two triangles through the block's corners.
// Reads: field, model.
// Writes: bulges.
#include "stepped/hull.glsl"

layout(local_size_x = 8, local_size_y = 8) in;
layout(r32f) writeonly uniform image2D bulges;

void main() {
    if (OUTSIDE(hull_blocks())) return;
    ivec2 block = ivec2(gl_GlobalInvocationID.xy), first = block * HULL_CELLS, last = first + HULL_CELLS;
    vec4 corners =
        vec4(clamped_u(ivec2(first.x, last.y)), clamped_u(last), clamped_u(ivec2(last.x, first.y)), clamped_u(first));
    float bulge = 0.0;
    for (int y = 0; y <= HULL_CELLS; y++) {
        for (int x = 0; x <= HULL_CELLS; x++) {
            vec2 within = vec2(x, y) / float(HULL_CELLS);
            bulge =
                max(bulge, clamped_u(first + ivec2(x, y)) - corners.w - dot(triangle_slope(corners, within), within));
        }
    }
    imageStore(bulges, block, vec4(bulge));
}
