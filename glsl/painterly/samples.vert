#version 460
// Generates the stroke of a sample in the draw itself, for expansion to a quad by vertex pulling, instancing or a
// geometry shader.
// Reads: cached_colors, cached_shapes, chunks, depth_map, ground, light_map, overview_colors, overview_shapes,
//   push constants, stroke_style, terrain, terrain_blocks, terrain_cache, terrain_heights, terrain_streaming, view,
//   viewport.
// Writes: axes, centre, color_and_mark, depths_and_span, gl_Position, heading, nib, on_mark, paint, point_index,
//   widths.
#include "painterly/generate_strokes.glsl"
#include "kit/strokes/vertex.glsl"
