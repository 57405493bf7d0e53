#version 460
// Generates the stroke of a mark in the draw itself, for expansion to a quad by vertex pulling, instancing or a
// geometry shader.
// Reads: heights, land, light_map, marks, normals_east, normals_north, push constants, stroke_style, terrain,
//   vertices, view, viewport.
// Writes: axes, centre, color_and_mark, depths_and_span, gl_Position, heading, nib, on_mark, paint, point_index,
//   widths.
#include "hatching/generate_strokes.glsl"
#define fetch_stroke generate_stroke
#include "kit/strokes/vertex.glsl"
