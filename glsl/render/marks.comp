#version 460
// Rasterises vector marks, which the host has binned into square cells: see src/render/annotations/rasteriser.rs. A fill
// covers a pixel by signed area, and a stroke with round ends by distance.
// Reads: parts, points, push constants, result, runs, starts, tiles.
// Writes: result.
#include "common.glsl"

// An invocation draws one row of a cell, so that its pixels share each segment's loads. A tile has four cells.
const uint SIDE = 8, TILES_IN_A_ROW = 1024;
layout(local_size_x = 4 * SIDE) in;
layout(push_constant) uniform Grid { uint tile_count, rounds, this_round; };

// The part of one mark in one cell.
struct Part {
    // sRGB with straight alpha.
    uint paint;
    // Half the width of a stroke; negative for a fill.
    float half_width;
    uint first_run;
    uint run_count;
};

// Each tile's column and row, and for each of its cells and each round the first of its parts, which are in drawing order.
readonly buffer Tiles { uvec2 tiles[]; };
readonly buffer Starts { uint starts[]; };
readonly buffer Parts { Part parts[]; };
// Each run is its first point and its number of segments.
readonly buffer Runs { uvec2 runs[]; };
readonly buffer Points { vec2 points[]; };
// sRGB with premultiplied alpha.
layout(rgba8) uniform image2D result;

// A value for each pixel of the row.
#define Row mat2x4
const Row COLUMNS = Row(0, 1, 2, 3, 4, 5, 6, 7);

// The integral of clamp(1 - x, 0, 1).
vec4 integral(vec4 x) {
    vec4 inside = clamp(x, 0.0, 1.0);
    return min(x, 0.0) + inside - 0.5 * inside * inside;
}

// Adds the signed area of each pixel that lies to the right of a segment, whose ends are measured from the row's corner.
void add_area(inout Row area, vec2 from, vec2 to) {
    vec2 y = clamp(vec2(from.y, to.y), 0.0, 1.0);
    vec2 x = y[0] == y[1] ? vec2(0.0) : from.x + (to.x - from.x) * (y - from.y) / (to.y - from.y);
    bool is_upright = abs(x[1] - x[0]) < 0.01;
    float per_width = 1.0 / (is_upright ? 1.0 : x[1] - x[0]);
    for (int four = 0; four < 2; four++) {
        vec4 first = x[0] - COLUMNS[four], last = x[1] - COLUMNS[four];
        area[four] += (y[1] - y[0]) * (is_upright ? clamp(1.0 - first, 0.0, 1.0) : (integral(last) - integral(first)) * per_width);
    }
}

// Lowers the squares of the pixels' distances to those from a segment.
void lower_distance(inout Row squares, vec2 from, vec2 to) {
    vec2 along = to - from, start = from - 0.5, per_length = along / max(dot(along, along), 1e-12);
    for (int four = 0; four < 2; four++) {
        vec4 x = start.x - COLUMNS[four], t = clamp(-x * per_length.x - start.y * per_length.y, 0.0, 1.0);
        vec4 across = x + t * along.x, down = start.y + t * along.y;
        squares[four] = min(squares[four], across * across + down * down);
    }
}

// Calls `STEP(values, from, to)` for each segment of `part`.
#define FOR_SEGMENTS(STEP) \
    for (uint index = 0; index < part.run_count; index++) { \
        uvec2 run = runs[part.first_run + index]; \
        vec2 from = points[run.x] - corner; \
        for (uint segment = 1; segment <= run.y; segment++) { \
            vec2 to = points[run.x + segment] - corner; \
            STEP(values, from, to); \
            from = to; \
        } \
    }

Row coverage(Part part, vec2 corner) {
    Row values = Row(vec4(0.0), vec4(0.0));
    if (part.half_width < 0.0) {
        FOR_SEGMENTS(add_area)
        return Row(min(abs(values[0]), 1.0), min(abs(values[1]), 1.0));
    }
    values += 1e18;
    FOR_SEGMENTS(lower_distance)
    for (int four = 0; four < 2; four++) {
        vec4 nearest = sqrt(values[four]);
        values[four] = clamp(nearest + part.half_width, -0.5, 0.5) - clamp(nearest - part.half_width, -0.5, 0.5);
    }
    return values;
}

void main() {
    uint tile = gl_WorkGroupID.y * TILES_IN_A_ROW + gl_WorkGroupID.x, cell = gl_LocalInvocationIndex / SIDE;
    if (tile >= tile_count) return;
    ivec2 corner = ivec2(SIDE * (2 * tiles[tile] + uvec2(cell & 1, cell >> 1)) + uvec2(0, gl_LocalInvocationIndex % SIDE));
    vec4 colors[SIDE];
    ivec2 last = imageSize(result) - 1;
    for (int x = 0; x < SIDE; x++) colors[x] = vec4(0.0);
    if (this_round > 0) for (int x = 0; x < SIDE; x++) colors[x] = imageLoad(result, min(corner + ivec2(x, 0), last));
    uint start = (4 * tile + cell) * rounds + this_round;
    for (uint index = starts[start], end = starts[start + 1]; index < end; index++) {
        Part part = parts[index];
        Row covered = coverage(part, vec2(corner));
        vec4 paint = unpackUnorm4x8(part.paint);
        for (int x = 0; x < SIDE; x++) colors[x] = mix(colors[x], vec4(paint.rgb, 1.0), paint.a * covered[x / 4][x % 4]);
    }
    for (int x = 0; x < SIDE; x++) {
        if (all(lessThanEqual(corner + ivec2(x, 0), last))) imageStore(result, corner + ivec2(x, 0), colors[x]);
    }
}
