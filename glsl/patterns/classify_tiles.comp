#version 460
// Tile classification: lists each screen tile under the shader permutations that its G-buffer samples need.
// Reads: draws, surfaces.
// Writes: draws, screen_tiles.
#include "patterns/g_buffer.glsl"
#include "kit/subgroup_jobs.glsl"
#include "kit/tile_classification.glsl"

uniform usampler2D surfaces;

void do_job(uint job) {
    ivec2 last = textureSize(surfaces, 0) - 1;
    uint across = last.x / SCREEN_TILE + 1;
    ivec2 screen_tile = ivec2(job % across, job / across), corner = SCREEN_TILE * screen_tile;
    if (corner.y > last.y) return;
    uvec2 needed = uvec2(0);
    for (uint index = lane; index < SCREEN_TILE * SCREEN_TILE && (ONE_PERMUTATION == 0 || needed == uvec2(0)); index += lanes) {
        // No surface has a normal whose bits are all 0.
        uvec2 surface = texelFetch(surfaces, min(corner + ivec2(index % SCREEN_TILE, index / SCREEN_TILE), last), 0).yy;
        uint permutation = permutation_of(surface), bit = uint(surface.y != 0) << (permutation & 31);
        needed |= permutation < 32 ? uvec2(bit, 0) : uvec2(0, bit);
    }
    needed = subgroupOr(needed);
    for (uint word = 0; word < 2; word++) {
        for (uint bits = lane == 0 ? needed[word] : 0; bits != 0; bits &= bits - 1) {
            list_tile(screen_tile, 32 * word + findLSB(bits));
        }
    }
}
