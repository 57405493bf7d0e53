// Tile classification: appends screen tiles to lists.

struct Draw { uint vertex_count, instance_count, first_vertex, first_instance; };
buffer Draws { Draw draws[]; };
writeonly buffer ScreenTiles { uint screen_tiles[]; };

void list_tile(uvec2 screen_tile, uint list) {
    uint slot = (draws[list].first_vertex + atomicAdd(draws[list].vertex_count, 6)) / 6;
    screen_tiles[slot] = screen_tile.x | screen_tile.y << 16;
}
