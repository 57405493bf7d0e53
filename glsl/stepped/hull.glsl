// The hull: a coarse bounding surface above the whole model, on which ray casting starts.
//
// It has a vertex every HULL_CELLS samples, and is split along the same diagonal as the cells. Each block of
// cells has a `bulge`: how far the grid rises above the two triangles through the block's corners.
#ifndef HULL_GLSL
#define HULL_GLSL
#include "stepped/source.glsl"

ivec2 hull_blocks() { return (model.size - 2) / HULL_CELLS + 1; }

// Blocks stay square, so the last ones reach past the grid. The hull dips under the lowest level in a void.
float clamped_u(ivec2 at) { return max(grid_point(min(at, model.size - 1)).u, -1.0); }

#endif
