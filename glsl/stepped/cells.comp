#version 460
// Packs each cell's four corners into one texel, so that a step of ray casting is one fetch. A void cell's corners are
// put below the lowest level.
// Reads: field, model.
// Writes: cells.
#include "stepped/source.glsl"

layout(local_size_x = 16, local_size_y = 8) in;
layout(rgba32f) writeonly uniform image2D cells;

void main() {
    if (OUTSIDE(model.size - 1)) return;
    ivec2 cell = ivec2(gl_GlobalInvocationID.xy);
    vec4 corners = cell_corners(cell);
    imageStore(cells, cell, is_void(lowest(corners)) ? vec4(-1.0) : corners);
}
