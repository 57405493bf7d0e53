#version 460
// Expands each stroke from a point to a quad.
// Reads: axes, centre, color_and_mark, depths_and_span, point_index, push constants, viewport, widths.
// Writes: gl_Position, heading, nib, on_mark, paint.
#define EACH
#include "kit/strokes/quad.glsl"

layout(points) in;
layout(triangle_strip, max_vertices = 4) out;

layout(location = 0) in vec2 centre[];
layout(location = 1) in vec4 axes[];
layout(location = 2) in uvec2 color_and_mark[];
#ifdef PEN
layout(location = 3) in vec4 depths_and_span[];
layout(location = 4) in vec2 widths[];
#define PEN_FIELDS , depths_and_span[0].xy, depths_and_span[0].zw, widths[0]
#else
#define PEN_FIELDS
#endif
#ifdef DEPTH_STEPS
layout(location = 3) in uint point_index[];
#endif

void main() {
    Stroke stroke = Stroke(centre[0], axes[0].xy, axes[0].zw, color_and_mark[0].x, color_and_mark[0].y PEN_FIELDS);
    if (stroke.color == 0) return;
#ifdef DEPTH_STEPS
    draw_index = point_index[0];
#endif
    for (uint corner = 0; corner < 4; corner++) {
        gl_Position = corner_position(stroke, corner);
        SET_VARYINGS(, stroke, corner)
        EmitVertex();
    }
}
