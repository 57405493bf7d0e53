#version 460
// Rasterises the depth of the ground's small cells, at each corner's LOD, and lists the triangles of the large ones.
// Reads: arguments, count, heights, land, listed_blocks, samples, terrain, terrain_heights, view, visibility.
// Writes: arguments, count, indices, visibility.
#include "hatching/land.glsl"
#include "kit/height_field/rasterise.glsl"

float corner_height(ivec2 place) {
    // The levels have no voids.
    return mix(sample_z(place), VOID, is_void(texelFetch(terrain_heights, place, 0).x));
}
