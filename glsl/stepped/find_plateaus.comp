#version 460
// Marks the cells whose corners are all on one level and fully stepped.
// Reads: blend, blend_map, field, model, plateaus.
// Writes: plateaus.
#include "stepped/source.glsl"
#define PLATEAU_ACCESS writeonly
#include "stepped/plateau.glsl"

layout(local_size_x = 1, local_size_y = 64) in;

// The level of the two corners at a column; negative if they differ, are void or are not fully stepped.
int edge_level(int column, int row) {
    Point north = grid_point(ivec2(column, row)), south = grid_point(ivec2(column, row + 1));
    bool stepped = min(gamma_at(north.xy, north.u), gamma_at(south.xy, south.u)) >= 1.0;
    return stepped && floor(north.u) == floor(south.u) && !is_void(north.u) ? int(north.u) : -1;
}

void main() {
    if (OUTSIDE(ivec2(words_per_row(), model.size.y - 1))) return;
    int word = int(gl_GlobalInvocationID.x), row = int(gl_GlobalInvocationID.y);
    int west = edge_level(32 * word, row);
    uint bits = 0;
    for (int bit = 0; bit < min(32, model.size.x - 1 - 32 * word); bit++) {
        int east = edge_level(32 * word + bit + 1, row);
        if (west >= 0 && east == west) bits |= 1u << bit;
        west = east;
    }
    plateaus[row * words_per_row() + word] = bits;
}
