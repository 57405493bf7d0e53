// Which blocks of cells the camera may see, as cull_blocks.comp found.
#ifndef VISIBILITY_GLSL
#define VISIBILITY_GLSL
#include "common.glsl"

uniform Blocks {
    ivec2 counts;
    // A block has 2^side_log cells a side.
    int side_log;
} blocks;

#ifndef WRITES_VISIBILITY
readonly buffer VisibleBlocks { uint visible_blocks[]; };

// Whether any of the cells from `first` to `last` may be seen. A large rectangle counts as seen without a test.
bool may_be_visible(ivec2 first, ivec2 last) {
    const int MOST_BLOCKS = 64;
    ivec2 low = clamp(first >> blocks.side_log, ivec2(0), blocks.counts - 1);
    ivec2 high = clamp(last >> blocks.side_log, ivec2(0), blocks.counts - 1), at = low;
    bool is_visible = (high.x - low.x + 1) * (high.y - low.y + 1) > MOST_BLOCKS;
    while (!is_visible && at.y <= high.y) {
        is_visible = visible_blocks[at.y * blocks.counts.x + at.x] != 0;
        at = at.x < high.x ? ivec2(at.x + 1, at.y) : ivec2(low.x, at.y + 1);
    }
    return is_visible;
}
#endif

#endif
