#version 460
// Tile classification: lists the tiles that have any water, as inshore or, if no mark reaches them, as open.
// Reads: chart, draws, push constants, ranges, style, view.
// Writes: draws, screen_tiles.
#include "water/style.glsl"
#include "water/tiles.glsl"
#include "kit/tile_classification.glsl"

layout(local_size_x = 8, local_size_y = 8) in;

readonly buffer Ranges { vec2 ranges[]; };

void main() {
    if (OUTSIDE(plane.counts)) return;
    uvec2 tile = gl_GlobalInvocationID.xy;
    vec2 range = ranges[tile.y * plane.counts.x + tile.x];
    // Both the distance and the slant are at their worst in a corner.
    float w = 0.0, slant = 1.0;
    for (uint corner = 0; corner < 4; corner++) {
        vec3 world = tile_corner(tile + uvec2(corner & 1, corner >> 1));
        w = max(w, (view.clip_from_world * vec4(world, 1.0)).w);
        slant = min(slant, abs(toward_viewer(world).z));
    }
    float pixel = view.pixel * w * inversesqrt(max(slant, MIN_SLANT)) / chart.cell.x;
    float reach = max(max(style.reach, line_distance(style.lines + 0.5)) * pixel, 2.0 + style.shoreline * pixel);
    if (range.y > DRY_DISTANCE) list_tile(tile, uint(MARKS_END == 1 && range.x > reach));
}
