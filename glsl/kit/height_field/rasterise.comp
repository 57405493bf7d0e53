#version 460
// Rasterises the depth of the height field's small cells, and lists the triangles of the large ones.
// Reads: arguments, count, listed_blocks, samples, terrain, terrain_heights, view, visibility.
// Writes: arguments, count, indices, visibility.
#include "kit/height_field/rasterise.glsl"

vec4 corner_heights(ivec2 cell) {
    vec4 heights = textureGather(terrain_heights, vec2(cell + 1) / vec2(terrain.size)).wzxy;
    return mix((heights - terrain.lowest) * terrain.z_scale, vec4(VOID), is_void(heights));
}
