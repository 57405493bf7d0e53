#version 460
// The depth pre-pass of the stored walls. trace.frag shades them.
// Reads: model, position, view.
// Writes: gl_Position.
#include "stepped/model.glsl"

layout(location = 0) in vec3 position;

void main() { gl_Position = to_clip(position); }
