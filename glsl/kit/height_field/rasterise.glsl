// Rasterises the depth of the cells of the listed blocks, one cell for each invocation.
// The including shader defines `corner_heights`.
#include "kit/height_field.glsl"
#include "kit/visibility_buffer.glsl"
#include "view.glsl"

layout(local_size_x = GROUP_SIDE, local_size_y = GROUP_SIDE) in;

// The column and row of each block's first cell, in 16 bits each.
readonly buffer ListedBlocks { uint listed_blocks[]; };

// The world's z at a cell's corners, row by row. Any of them is VOID if the cell has no ground.
vec4 corner_heights(ivec2 cell);

void main() {
    uint block = listed_blocks[gl_WorkGroupID.x];
    ivec2 cell = ivec2(uvec2(block & 0xffff, block >> 16) + GROUP_SIDE * gl_WorkGroupID.yz + gl_LocalInvocationID.xy);
    vec4 z = corner_heights(cell);
    if (any(greaterThanEqual(cell + 1, terrain_size())) || any(is_void(z))) return;
    vec2 from = terrain_xy(vec2(cell)), to = terrain_xy(vec2(cell + 1));
    mat4 m = view.clip_from_world;
    bool is_left = rasterise(m * vec4(from, z.x, 1.0), m * vec4(to.x, from.y, z.y, 1.0),
                             m * vec4(from.x, to.y, z.z, 1.0), m * vec4(to, z.w, 1.0), true);
    uint next, above = cell.y * terrain.size.x + cell.x, below = above + terrain.size.x;
    if (is_left && reserve_indices(6, next)) {
        for (uint corner = 1; corner < 64; corner *= 2) {
            indices[next++] = ((corner & 0x16) != 0 ? below : above) + uint((corner & 0x34) != 0);
        }
    }
}
