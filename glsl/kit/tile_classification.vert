#version 460
// Tile classification: emits two triangles for each screen tile of a list, by vertex pulling.
// Reads: screen_tiles, tiling.
// Writes: gl_Position.
#include "common.glsl"

uniform Tiling { vec2 side; } tiling;
readonly buffer ScreenTiles { uint screen_tiles[]; };

void main() {
    uint screen_tile = screen_tiles[gl_VertexIndex / 6], corner = 0x312210 >> 4 * (gl_VertexIndex % 6);
    gl_Position = vec4(vec2((screen_tile & 0xffff) + (corner & 1), (screen_tile >> 16) + (corner >> 1 & 1))
        * tiling.side - 1.0, 0.0, 1.0);
}
