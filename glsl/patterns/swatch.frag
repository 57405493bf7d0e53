#version 460
// Writes the legend's panel and swatches into the G-buffer.
// Reads: parts, v_face.
// Writes: surface.
#include "patterns/g_buffer.glsl"

layout(location = 0) in vec2 v_uv;
layout(location = 1) flat in uint v_face;
layout(location = 0) out uvec2 surface;

void main() { surface = with_normal(surface_of(v_face), vec3(0.0, 0.0, 1.0)); }
