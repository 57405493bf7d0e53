#version 460
// Emits a fan of triangles over a convex polygon on the screen, at the nearest depth.
// Reads: polygon.
// Writes: gl_Position.
#include "common.glsl"

uniform Polygon { vec2 corners[32]; } polygon;

void main() {
    int corner = gl_VertexIndex % 3;
    gl_Position = vec4(polygon.corners[corner == 0 ? 0 : gl_VertexIndex / 3 + corner], 1.0, 1.0);
}
