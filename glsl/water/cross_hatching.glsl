// Section 4.2.3: a tonal art map of five levels, darkest at the shore.
#include "kit/tonal.glsl"

float cross_hatches(ShadingPoint point) {
    float detail = log2(TONE_TEXELS_PER_PIXEL * point.pixel / (point.unit * view.supersample));
    float near = clamp(1.0 - point.distance / (point.pixel * style.reach), 0.0, 1.0);
    return tonal_hatches(point.at / point.unit, 5.2 * near * sqrt(near), detail);
}
