#version 460
// Transforms the steps that the host made from simplified outlines. With DEFERRED, this is the depth prepass.
// Reads: model, position, view.
// Writes: gl_Position, v_position.
#include "stepped/model.glsl"

layout(location = 0) in vec3 position;
#if !DEFERRED
layout(location = 0) out vec3 v_position;
#endif

void main() {
#if !DEFERRED
    v_position = position;
#endif
    gl_Position = to_clip(position);
}
