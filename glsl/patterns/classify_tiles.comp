#version 460
// Tile classification: lists each screen tile under the shader permutations that its G-buffer samples need.
// Reads: draws, surfaces.
// Writes: draws, screen_tiles.
#include "patterns/g_buffer.glsl"
#include "kit/tile_classification.glsl"

layout(local_size_x = 8, local_size_y = 8) in;
uniform usampler2D surfaces;

void main() {
    ivec2 corner = SCREEN_TILE * ivec2(gl_GlobalInvocationID.xy), last = textureSize(surfaces, 0) - 1;
    if (any(greaterThan(corner, last))) return;
    uvec2 needed = uvec2(0);
    for (int y = 0; y < SCREEN_TILE && (ONE_PERMUTATION == 0 || needed == uvec2(0)); y++) {
        for (int x = 0; x < SCREEN_TILE; x++) {
            // No surface has a normal whose bits are all 0.
            uvec2 surface = texelFetch(surfaces, min(corner + ivec2(x, y), last), 0).yy;
            uint permutation = permutation_of(surface), bit = uint(surface.y != 0) << (permutation & 31);
            needed |= permutation < 32 ? uvec2(bit, 0) : uvec2(0, bit);
        }
    }
    for (uint word = 0; word < 2; word++) {
        for (uint bits = needed[word]; bits != 0; bits &= bits - 1) list_this_tile(32 * word + findLSB(bits));
    }
}
