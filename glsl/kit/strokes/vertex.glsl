// The vertex stage of every expansion. Include it after a `bool fetch_stroke(uint index, out Stroke stroke)`.

#if POINTS
layout(location = 0) out vec2 centre;
layout(location = 1) out vec4 axes;
layout(location = 2) out uvec2 color_and_mark;
#ifdef PEN
layout(location = 3) out vec4 depths_and_span;
layout(location = 4) out vec2 widths;
#elif defined(DEPTH_STEPS)
layout(location = 3) out uint point_index;
#endif

void main() {
    Stroke stroke;
    bool is_drawn = fetch_stroke(gl_VertexIndex, stroke);
    centre = stroke.centre;
    axes = vec4(stroke.along, stroke.across);
    color_and_mark = uvec2(is_drawn ? stroke.color : 0, stroke.mark);
#ifdef PEN
    depths_and_span = vec4(stroke.depths, stroke.span);
    widths = stroke.widths;
#elif defined(DEPTH_STEPS)
    point_index = gl_VertexIndex;
#endif
}
#else
#define EACH
#include "kit/strokes/quad.glsl"

void main() {
    Stroke stroke;
    uint corner = gl_VertexIndex % 4;
    draw_index = gl_InstanceIndex + gl_VertexIndex / 4;
    bool is_drawn = fetch_stroke(draw_index, stroke);
    gl_Position = is_drawn ? corner_position(stroke, corner) : vec4(-2.0, -2.0, 0.0, 1.0);
    SET_VARYINGS(, stroke, corner)
}
#endif
