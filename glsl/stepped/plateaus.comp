#version 460
// Covers runs of flat cells with as few triangles as a mesh without T-junctions allows.
//
// A grid point is dropped if all four cells around it are flat. Each run is then one strip between the points that
// remain on its north and south sides. A run ends with its 32-bit word, which avoids very thin triangles.
// Reads: arguments, field, model, plateaus, push constants, vertex_count.
// Writes: arguments, indices, plateaus, vertex_count, vertices.
#include "stepped/source.glsl"
#include "stepped/face.glsl"
#include "stepped/plateau.glsl"
#include "stepped/store.glsl"

layout(local_size_x = 1, local_size_y = 64) in;

uint plateau_bits(int word, int row) {
    return row >= 0 && row < model.size.y - 1 ? plateaus[row * words_per_row() + word] : 0;
}

uint next_vertex;

uint add_vertex(int column, int row, int level) {
    Point point = Point(vec2(column, row), 0.0);
    store_vertex(next_vertex, point, vec3(point.xy, float(level) + 0.5), top_face(level));
    return next_vertex++;
}

void main() {
    uint triangles_per_row = 2 * (model.size.x - 1);
    if (OUTSIDE(ivec2(words_per_row(), chunk.count / triangles_per_row))) return;
    int word = int(gl_GlobalInvocationID.x), row = int(chunk.first / triangles_per_row + gl_GlobalInvocationID.y);
    uint cells = plateau_bits(word, row), above = plateau_bits(word, row - 1), below = plateau_bits(word, row + 1);
    if (cells == 0) return;

    // Bit i stands for the east side of cell i.
    uint run_continues = cells & cells >> 1, starts = cells & ~(cells << 1);
    uint north_kept = cells & ~(run_continues & above & above >> 1);
    uint south_kept = cells & ~(run_continues & below & below >> 1);
    uint triangles = bitCount(north_kept) + bitCount(south_kept), next_index;
    if (!reserve(triangles + 2 * bitCount(starts), triangles, next_vertex, next_index)) return;

    uint north, south;
    int level;
    for (uint todo = starts | north_kept | south_kept; todo != 0; todo &= todo - 1) {
        uint bit = todo & -todo;
        int column = 32 * word + findLSB(todo);
        if ((starts & bit) != 0) {
            level = level_of(grid_point(ivec2(column, row)));
            north = add_vertex(column, row, level);
            south = add_vertex(column, row + 1, level);
        }
        if ((south_kept & bit) != 0) {
            store_triangle(next_index, uvec3(north, south, next_vertex));
            south = add_vertex(column + 1, row + 1, level);
            next_index += 3;
        }
        if ((north_kept & bit) != 0) {
            store_triangle(next_index, uvec3(north, south, next_vertex));
            north = add_vertex(column + 1, row, level);
            next_index += 3;
        }
    }
}
