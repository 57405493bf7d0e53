#version 460
// Rasterises the depth of the ground's small cells, at each corner's LOD, and lists the triangles of the large ones.
// Reads: arguments, count, heights, land, listed_blocks, samples, terrain, terrain_heights, view, visibility.
// Writes: arguments, count, indices, visibility.
#include "hatching/land.glsl"
#include "kit/height_field/rasterise.glsl"

float corner_height(ivec2 place) {
    place = min(place, terrain_size() - 1);
    return ground_at(place, texelFetch(heights, place, 0)).z;
}

vec4 corner_heights(ivec2 cell) {
    vec4 z = vec4(corner_height(cell), corner_height(cell + ivec2(1, 0)), corner_height(cell + ivec2(0, 1)),
                  corner_height(cell + 1));
    // The levels have no voids.
    return mix(z, vec4(VOID), is_void(textureGather(terrain_heights, vec2(cell + 1) / vec2(terrain.size))));
}
