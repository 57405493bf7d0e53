#version 460
// Two triangles for each listed square.
#include "common.glsl"

uniform Tiling { vec2 side; } tiling;
readonly buffer Squares { uint squares[]; };

void main() {
    uint square = squares[gl_VertexIndex / 6], corner = 0x312210 >> 4 * (gl_VertexIndex % 6);
    gl_Position = vec4(vec2((square & 0xffff) + (corner & 1), (square >> 16) + (corner >> 1 & 1)) * tiling.side - 1.0, 0.0, 1.0);
}
