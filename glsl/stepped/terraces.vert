#version 460
// Transforms the steps that the host made from simplified outlines. With DEFERRED, this is the depth prepass, and
// with SNAPPED only that of the triangles which terraces.comp has left.
// Reads: model, position, samples, view.
// Writes: gl_Position, v_position.
#include "kit/subpixels.glsl"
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
#if SNAPPED
    gl_Position = snapped_clip(gl_Position);
#endif
}
