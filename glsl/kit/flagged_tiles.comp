#version 460
// Tile classification: lists the screen tiles that an earlier pass has flagged with 1 more than their list.
// Reads: draws, flags, push constants.
// Writes: draws, screen_tiles.
#include "common.glsl"
#include "kit/tile_classification.glsl"

layout(local_size_x = 8, local_size_y = 8) in;
layout(push_constant, scalar) uniform Tiles { uvec2 counts; };

readonly buffer Flags { uint flags[]; };

void main() {
    if (OUTSIDE(counts)) return;
    uint flag = flags[gl_GlobalInvocationID.y * counts.x + gl_GlobalInvocationID.x];
    if (flag != 0) list_tile(gl_GlobalInvocationID.xy, flag - 1);
}
