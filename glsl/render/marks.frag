#version 460
// Finds how much of a pixel a mark covers: by signed area for a fill, and by distance for a stroke with round ends.
// Reads: cell_index, cells, points, runs.
// Writes: color.
#include "render/marks.glsl"

// Each run is its first point and its number of segments.
readonly buffer Runs { uvec2 runs[]; };
readonly buffer Points { vec2 points[]; };

layout(location = 0) flat in uint cell_index;
layout(location = 0) out vec4 color;

// The integral of clamp(1 - x, 0, 1).
float integral(float x) {
    float inside = clamp(x, 0.0, 1.0);
    return min(x, 0.0) + inside - 0.5 * inside * inside;
}

// The signed area of the unit square that lies to the right of a segment.
float area_right_of(vec2 from, vec2 to) {
    vec2 y = clamp(vec2(from.y, to.y), 0.0, 1.0);
    if (y[0] == y[1]) return 0.0;
    vec2 x = from.x + (to.x - from.x) * (y - from.y) / (to.y - from.y);
    bool is_upright = abs(x[1] - x[0]) < 0.01;
    float width = is_upright ? clamp(1.0 - x[0], 0.0, 1.0) : (integral(x[1]) - integral(x[0])) / (x[1] - x[0]);
    return width * (y[1] - y[0]);
}

// From the origin.
float distance_to(vec2 from, vec2 to) {
    vec2 along = to - from;
    return length(from + along * clamp(-dot(from, along) / max(dot(along, along), 1e-12), 0.0, 1.0));
}

void main() {
    Cell cell = cells[cell_index];
    float area = 0.0, nearest = 1e9;
    for (uint index = 0; index < cell.run_count; index++) {
        uvec2 run = runs[cell.first_run + index];
        vec2 from = points[run.x] - gl_FragCoord.xy;
        for (uint segment = 1; segment <= run.y; segment++) {
            vec2 to = points[run.x + segment] - gl_FragCoord.xy;
            if (cell.half_width < 0.0) {
                area += area_right_of(from + 0.5, to + 0.5);
            } else {
                nearest = min(nearest, distance_to(from, to));
            }
            from = to;
        }
    }
    vec2 edges = clamp(nearest + vec2(-1.0, 1.0) * cell.half_width, -0.5, 0.5);
    float coverage = cell.half_width < 0.0 ? min(abs(area), 1.0) : edges[1] - edges[0];
    vec4 paint = unpackUnorm4x8(cell.paint);
    color = vec4(paint.rgb, 1.0) * paint.a * coverage;
}
