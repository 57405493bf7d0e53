#version 460
// Transforms the panels of the block's sides that the host made from simplified outlines.
// Reads: along, model, position, push constants, view.
// Writes: gl_Position, v_outward, v_position.
#include "stepped/model.glsl"

layout(push_constant, scalar) uniform Plate { float base; } plate;

// A negative z stands for the base.
layout(location = 0) in vec3 position;
// The rim's direction, in columns and rows.
layout(location = 1) in vec2 along;
layout(location = 0) out vec3 v_position;
layout(location = 1) flat out vec2 v_outward;

void main() {
    vec2 direction = normalize(along * model.scale.xy);
    v_outward = vec2(direction.y, -direction.x);
    v_position = vec3(position.xy, position.z < 0.0 ? plate.base : position.z);
    gl_Position = to_clip(v_position);
}
