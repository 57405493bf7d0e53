#version 460
// Draws an arrow of length 1, with a shaft that tapers toward its tail.
// Reads: style, v_corner_opacity, view.
// Writes: color.
#include "water/style.glsl"

layout(location = 0) in vec3 v_corner_opacity;
layout(location = 0) out vec4 color;

void main() {
    float along = v_corner_opacity.x, aside = abs(v_corner_opacity.y);
    float per_pixel = length(vec2(dFdxFine(v_corner_opacity.y), dFdyFine(v_corner_opacity.y))) * view.supersample;
    float head = min(0.36 * (1.0 - along) - aside, along - 0.8 + 0.6 * aside);
    float ink =
        max(inside(head / per_pixel), along < 0.9 ? stroke(aside / per_pixel, 1.4 * sqrt(max(along, 0.0))) : 0.0);
    color = vec4(0.8 * style.ink, 1.0) * ink * v_corner_opacity.z;
}
