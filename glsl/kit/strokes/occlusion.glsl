// Occlusion culling of strokes, on a coarse screen-space grid whose cells hold the highest rank that is opaque there.
#include "kit/strokes/stroke.glsl"

layout(local_size_x = 64) in;

layout(push_constant, scalar) uniform OcclusionGrid {
    ivec2 cells;
    // The side of a cell in pixels.
    float cell;
    // The fraction of a stroke's length and width that counts.
    vec2 part;
    uint count;
};

// Strokes that span more cells than this neither occlude nor are culled, since one invocation would take too long.
const int MAX_FOOTPRINT_CELLS = 4096;

// The cells whose centres lie in a part of a stroke.
struct Footprint {
    vec2 centre;
    // Rows of the matrix from cells to the stroke's own square.
    vec2 along, across;
    ivec2 first, last;
};

bool find_footprint(Stroke stroke, out Footprint footprint) {
    mat2 axes = mat2(stroke.along * part.x, stroke.across * part.y) / cell, rows = transpose(inverse(axes));
    vec2 centre = stroke.centre / cell - 0.5, half_extent = abs(axes[0]) + abs(axes[1]);
    // A tiny slope stands in for none, so that `row_span` never divides by zero.
    rows[0].x += abs(rows[0].x) < 1e-6 ? 2e-6 : 0.0;
    rows[1].x += abs(rows[1].x) < 1e-6 ? 2e-6 : 0.0;
    footprint = Footprint(centre, rows[0], rows[1], ivec2(max(ceil(centre - half_extent), 0.0)),
        ivec2(min(floor(centre + half_extent), cells - 1)));
    return 4.0 * half_extent.x * half_extent.y < MAX_FOOTPRINT_CELLS;
}

// The first and last index of its cells in one row.
ivec2 row_span(Footprint footprint, int row) {
    vec2 per_cell = 1.0 / vec2(footprint.along.x, footprint.across.x);
    vec2 middle = footprint.centre.x
        - vec2(footprint.along.y, footprint.across.y) * (row - footprint.centre.y) * per_cell;
    vec2 from = middle - abs(per_cell), to = middle + abs(per_cell);
    return row * cells.x
        + ivec2(clamp(ceil(max(from.x, from.y)), 0.0, cells.x), clamp(floor(min(to.x, to.y)), -1.0, cells.x - 1));
}
