#version 460
// Vertex pulling for the legend's rectangles, which lie in front of everything.
// Reads: push constants, quads.
// Writes: gl_Position, v_face, v_uv.
#include "patterns/g_buffer.glsl"

struct Quad {
    // Its top left and bottom right corner, in pixels of the picture and in the texture.
    vec4 corners;
    vec4 texels;
};
readonly buffer Quads { Quad quads[]; };

// The tile, in pixels.
layout(push_constant, scalar) uniform Page {
    vec2 corner;
    vec2 size;
    uint first_face;
} page;

layout(location = 0) out vec2 v_uv;
layout(location = 1) flat out uint v_face;

void main() {
    Quad quad = quads[gl_VertexIndex / 6];
    uint corner = 0x312210 >> 4 * (gl_VertexIndex % 6);
    vec2 uv = vec2(corner & 1, corner >> 1 & 1);
    gl_Position = vec4(2.0 * (mix(quad.corners.xy, quad.corners.zw, uv) - page.corner) / page.size - 1.0, 1.0, 1.0);
    v_uv = mix(quad.texels.xy, quad.texels.zw, uv);
    v_face = page.first_face + gl_VertexIndex / 6;
}
