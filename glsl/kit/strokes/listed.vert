#version 460
// Fetches the strokes of a compacted list by vertex pulling, as corners of quads or as points for expand.geom.
// Reads: order, push constants, strokes, viewport.
// Writes: axes, centre, color_and_mark, depths_and_span, gl_Position, heading, nib, on_mark, paint, point_index,
//   widths.
#include "kit/strokes/listed.glsl"
#include "kit/strokes/vertex.glsl"
