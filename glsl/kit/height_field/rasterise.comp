#version 460
// Rasterises the depth of the height field's small cells, and lists the triangles of the large ones.
// Reads: arguments, count, listed_blocks, samples, terrain, terrain_blocks, terrain_cache, terrain_heights,
//   terrain_streaming, view, visibility.
// Writes: arguments, count, indices, visibility.
#include "kit/height_field/rasterise.glsl"

float corner_height(ivec2 place) { return terrain_z(place); }
