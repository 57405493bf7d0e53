#version 460
// Tile classification: lists the screen tiles that may hold a silhouette, from a sparse lattice of depth samples.
// Reads: depth_map, draws, push constants, view.
// Writes: draws, screen_tiles.
#include "common.glsl"
#include "kit/silhouette.glsl"
#include "kit/tile_classification.glsl"

layout(local_size_x = 8, local_size_y = 8) in;
layout(push_constant, scalar) uniform Lattice {
    // Half the side of a screen tile, and the width of a silhouette, which is no larger. Both are in samples.
    int stride;
    int reach;
} lattice;

void main() {
    ivec2 screen_tile = ivec2(gl_GlobalInvocationID.xy), corner = 2 * lattice.stride * screen_tile;
    ivec2 last = textureSize(depth_map, 0) - 1;
    if (any(greaterThan(corner, last))) return;
    float depths[3][3], fall = 0.0;
    for (int index = 0; index < 9; index++) {
        // The lattice is a little wider than the screen tile, so that the tests of neighbouring tiles overlap.
        ivec2 at = corner + lattice.stride + (lattice.stride + lattice.reach) * (ivec2(index % 3, index / 3) - 1);
        depths[index / 3][index % 3] = texelFetch(depth_map, clamp(at, ivec2(0), last), 0).x;
    }
    for (int line = 0; line < 3; line++) {
        vec2 middles = vec2(depths[line][1], depths[1][line]);
        vec2 second_differences = abs(2.0 * middles
                                      - vec2(depths[line][0] + depths[line][2], depths[0][line] + depths[2][line]));
        fall = max(fall, max(depth_step(second_differences.x, middles.x, lattice.reach),
                             depth_step(second_differences.y, middles.y, lattice.reach)));
    }
    if (fall > 1.2 * SILHOUETTE_STEPS.x) list_tile(screen_tile, 0);
}
