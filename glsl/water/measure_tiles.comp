#version 460
// Finds the least and the greatest signed distance that filtering can give in each tile.
// Reads: fields, push constants.
// Writes: ranges.
#define GLOBE 0
#include "kit/subgroup_jobs.glsl"
#include "water/tiles.glsl"

writeonly buffer Ranges { vec2 ranges[]; };

void do_job(uint tile) {
    if (tile >= ranges.length()) return;
    ivec2 first = ivec2(uvec2(tile % plane.counts.x, tile / plane.counts.x) * plane.side) - 1;
    ivec2 last = textureSize(fields, 0) - 1;
    vec2 range = vec2(1e9, -1e9);
    for (int y = 0; y < plane.side + 2; y++) {
        for (int x = int(lane); x < plane.side + 2; x += int(lanes)) {
            float offshore = texelFetch(fields, clamp(first + ivec2(x, y), ivec2(0), last), 0).x;
            range = vec2(min(range.x, offshore), max(range.y, offshore));
        }
    }
    range = vec2(subgroupMin(range.x), subgroupMax(range.y));
    if (lane == 0) ranges[tile] = range;
}
