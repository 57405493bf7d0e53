#version 460
// Each block raises the horizon in the bearings that it wholly covers, in the first ring behind its centre.
// Reads: block_ranges, blocks, push constants, slopes, terrain, view.
// Writes: slopes.
#include "kit/height_field/blocks.glsl"

buffer Slopes { uint slopes[]; };

void main() {
    Block block;
    if (OUTSIDE(blocks.counts) || !find_block(block)) return;
    float radius = block_radius();
    int ring = int(ceil(max(block.away - horizon.nearest, 0.0) / radius));
    if (is_void(block.range.x) || block.away <= 1.001 * radius || ring >= horizon.rings) return;
    // A line of sight that passes under both ends of the circle's nearer half passes through the ground.
    vec2 ends = (block.range.x - view.eye.z) / vec2(block.away - radius, block.away);
    uint slope = ordered(min(ends.x, ends.y));
    float spread = radius / block.away * BEARINGS_PER_RADIAN;
    for (int bearing = int(ceil(block.bearing - spread)); bearing < int(floor(block.bearing + spread)); bearing++) {
        bool is_first = atomicMax(slopes[slope_index(ring, bearing)], slope) == 0;
        if (is_first) atomicMax(slopes[slope_index(horizon.rings, bearing)], 1);
    }
}
