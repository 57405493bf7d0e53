// Where an edge crosses a threshold.
#ifndef CUT_GLSL
#define CUT_GLSL
#include "stepped/model.glsl"

// Always measured from the upper end, so that the triangles on both sides get the same bits, and so that an
// end exactly on the threshold is returned as it is.
Point cut(Point a, Point b, int threshold) {
    Point upper = a.u > b.u ? a : b, lower = a.u > b.u ? b : a;
    precise float beta = (upper.u - float(threshold)) / (upper.u - lower.u);
    precise vec2 xy = upper.xy + (lower.xy - upper.xy) * beta;
#if MESH
    return Point(xy, float(threshold), mix(upper.normal, lower.normal, beta), mix(upper.color, lower.color, beta),
                 mix(upper.uv, lower.uv, beta));
#else
    return Point(xy, float(threshold));
#endif
}

#endif
