// Tile classification: appends screen tiles to lists, in a compute shader with one invocation for each tile.

struct Draw { uint vertex_count, instance_count, first_vertex, first_instance; };
buffer Draws { Draw draws[]; };
writeonly buffer ScreenTiles { uint screen_tiles[]; };

void list_this_tile(uint list) {
    uint slot = (draws[list].first_vertex + atomicAdd(draws[list].vertex_count, 6)) / 6;
    screen_tiles[slot] = gl_GlobalInvocationID.x | gl_GlobalInvocationID.y << 16;
}
