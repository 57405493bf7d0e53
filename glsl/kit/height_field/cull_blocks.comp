#version 460
// Marks the blocks that are in the frustum and, with HORIZON, rise above nearer ground in some bearing. It also lists
// them for rasterise.glsl.
// Reads: block_groups, block_ranges, blocks, push constants, slopes, terrain, view, visible_blocks.
// Writes: block_groups, listed_blocks, visible_blocks.
#include "kit/height_field/blocks.glsl"

readonly buffer Slopes { uint slopes[]; };
writeonly buffer VisibleBlocks { uint visible_blocks[]; };
writeonly buffer ListedBlocks { uint listed_blocks[]; };
buffer BlockGroups { uint x, y, z; } block_groups;

bool rises_above_horizon(Block block) {
    float radius = block_radius(), near = block.away - radius;
    if (near <= horizon.nearest) return true;
    int ring = min(int((near - horizon.nearest) / radius), horizon.rings - 1);
    vec2 ends = (block.range.y - view.eye.z) / vec2(near, block.away + radius);
    uint slope = ordered(max(ends.x, ends.y));
    float spread = asin(radius / block.away) * BEARINGS_PER_RADIAN;
    bool rises = false;
    int last = int(floor(block.bearing + spread));
    for (int bearing = int(floor(block.bearing - spread)); !rises && bearing <= last; bearing++) {
        rises = slope >= slopes[slope_index(ring, bearing)];
    }
    return rises;
}

void main() {
    if (OUTSIDE(blocks.counts)) return;
    Block block;
    bool is_visible = find_block(block);
#if HORIZON
    is_visible = is_visible && rises_above_horizon(block);
#endif
    visible_blocks[block.index] = uint(is_visible);
    uvec2 first_cell = gl_GlobalInvocationID.xy << blocks.side_log;
    if (is_visible) listed_blocks[atomicAdd(block_groups.x, 1)] = first_cell.x | first_cell.y << 16;
}
