// A stroke on the screen, in pixels of the finished picture from its top left corner.
#ifndef STROKE_GLSL
#define STROKE_GLSL
#include "common.glsl"

struct Stroke {
    vec2 centre;
    // From the centre to the middle of its end, and of its side.
    vec2 along;
    vec2 across;
    // Four bytes: sRGB, and opacity.
    uint color;
    // Its row in an atlas of marks.
    uint mark;
#ifdef PEN
    // At its start and its end: the depth, the place along a longer stroke that it is a piece of, and the width.
    vec2 depths;
    vec2 span;
    vec2 widths;
#endif
};

// Whether it hides what lies under the opaque part of its mark.
bool is_opaque(Stroke stroke) { return stroke.color >> 24 >= 240; }

#endif
