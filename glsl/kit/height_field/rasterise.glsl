// Rasterises the depth of the cells of the listed blocks, a square of GROUP_SIDE cells for each group. Each invocation
// goes down a quarter of a column, and keeps the corners that two cells share.
#include "kit/height_field.glsl"
#include "kit/visibility_buffer.glsl"
#include "view.glsl"

layout(local_size_x = GROUP_SIDE, local_size_y = 4) in;

// The column and row of each block's first cell, in 16 bits each.
readonly buffer ListedBlocks { uint listed_blocks[]; };

// The including shader defines this: the world's z of a sample, or VOID.
float corner_height(ivec2 place);

vec3 grid_corner(ivec2 place) {
    ivec2 inside = min(place, terrain_size() - 1);
    float z = corner_height(inside);
    vec3 corner = corner_at(view.clip_from_world * vec4(terrain_xy(vec2(place)), z, 1.0));
    return vec3(corner.xy, is_void(z) || inside != place ? NO_CORNER : corner.z);
}

void main() {
    const int ROWS = GROUP_SIDE / 4;
    uint block = listed_blocks[gl_WorkGroupID.x];
    ivec2 cell = ivec2(uvec2(block & 0xffff, block >> 16) + GROUP_SIDE * gl_WorkGroupID.yz)
        + ivec2(gl_LocalInvocationID.xy) * ivec2(1, ROWS);
    vec3 left = grid_corner(cell), right = grid_corner(cell + ivec2(1, 0));
    // A bit for each row whose cell is left to the hardware.
    uint large = 0;
    for (int row = 0; row < ROWS; row++) {
        vec3 below_left = grid_corner(cell + ivec2(0, row + 1)), below_right = grid_corner(cell + ivec2(1, row + 1));
        large |= uint(rasterise(left, right, below_left, below_right, true)) << row;
        left = below_left;
        right = below_right;
    }
    uint next;
    if (large == 0 || !reserve_indices(6 * bitCount(large), next)) return;
    for (uint corner = 0; large != 0; corner = corner < 5 ? corner + 1 : 0) {
        uint row = cell.y + findLSB(large) + (0x16 >> corner & 1);
        indices[next++] = row * terrain.size.x + cell.x + (0x34 >> corner & 1);
        if (corner == 5) large &= large - 1;
    }
}
