#version 460
// Shades tessellated steps.
#include "common.glsl"
#define VARYING in
#include "stepped/varyings.glsl"
#include "stepped/card.glsl"

layout(location = 0) out vec4 color;

void main() {
    Spot spot = spot_at(v_position);
    color = vec4(shade_card(spot, v_face, exact_u(spot)), 1.0);
}
