// Tile classification: the vertices of two triangles for each tile of a list.
#include "common.glsl"

uniform Tiling { vec2 side; } tiling;
readonly buffer ScreenTiles { uint screen_tiles[]; };

// The column and row of a vertex among the tiles' corners.
uvec2 listed_corner(uint index) {
    uint screen_tile = screen_tiles[index / 6], corner = 0x312210 >> 4 * (index % 6);
    return uvec2((screen_tile & 0xffff) + (corner & 1), (screen_tile >> 16) + (corner >> 1 & 1));
}
