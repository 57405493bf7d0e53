#version 460
// The depth pre-pass of the stored walls. trace.frag shades them.
#include "stepped/model.glsl"

layout(location = 0) in vec3 position;

void main() { gl_Position = to_clip(position); }
