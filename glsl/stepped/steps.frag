#version 460
// Shades tessellated steps.
#include "common.glsl"
#define VARYING in
#include "stepped/varyings.glsl"
#include "stepped/card.glsl"

layout(location = 0) out vec4 color;

void main() {
    ShadingPoint fragment_point = shading_point(v_position);
    color = vec4(shade_card(fragment_point, v_face, exact_u(fragment_point)), 1.0);
}
