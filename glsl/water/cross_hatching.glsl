// Section 4.2.3: a tonal art map of five levels, darkest at the shore.
#include "kit/tonal.glsl"

float cross_hatches(ShadingPoint spot) {
    float detail = log2(TONE_TEXELS_PER_PIXEL * spot.pixel / (spot.unit * view.supersample));
    float near = clamp(1.0 - spot.distance / (spot.pixel * style.reach), 0.0, 1.0);
    return tonal_hatches(spot.at / spot.unit, 5.2 * near * sqrt(near), detail);
}
