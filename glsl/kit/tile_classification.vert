#version 460
// Tile classification: emits two triangles for each screen tile of a list, by vertex pulling.
// Reads: screen_tiles, tiling.
// Writes: gl_Position.
#include "kit/listed_tiles.glsl"

void main() { gl_Position = vec4(vec2(listed_corner(gl_VertexIndex)) * tiling.side - 1.0, 0.0, 1.0); }
