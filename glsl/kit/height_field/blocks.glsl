// A block of cells as the eye sees it, for shaders with one invocation for each block.
#include "kit/height_field.glsl"
#define WRITES_VISIBILITY
#include "kit/height_field/visibility.glsl"
#include "view.glsl"

layout(local_size_x = 8, local_size_y = 8) in;

layout(push_constant, scalar) uniform Horizon {
    // Where a pixel is p long, the ground lies at log2(lod_per_pixel * p) among the surfaces, within `lod_range`.
    // With a factor of 0 it may lie anywhere in that range.
    float lod_per_pixel;
    vec2 lod_range;
    // The distance from the eye at which the first ring begins.
    float nearest;
    int rings;
} horizon;

// For each surface and block: the lowest z in the circle around it, or VOID if that has a gap, and its highest z.
readonly buffer BlockRanges { vec2 block_ranges[]; };

const float BEARINGS_PER_RADIAN = BEARINGS / 6.2831853;
// The frustum is this much wider than the picture, for marks that reach in from outside.
const float FRUSTUM_MARGIN = 1.04;

struct Block {
    int index;
    // As in `block_ranges`, over the surfaces that it may lie between.
    vec2 range;
    // Its centre's level distance from the eye, and its direction in bearings.
    float away, bearing;
};

vec2 half_block() { return 0.5 * terrain.step * float(1 << blocks.side_log); }

// Of the circle around a block, which is also the width of a ring.
float block_radius() { return length(half_block()); }

bool intersects_frustum(vec3 low, vec3 high) {
    mat4 rows = transpose(view.clip_from_world);
    vec4 w = FRUSTUM_MARGIN * rows[3], planes[5] = vec4[](w + rows[0], w - rows[0], w + rows[1], w - rows[1], rows[3]);
    bool touches = true;
    for (int side = 0; side < 5; side++) {
        vec3 innermost = mix(low, high, greaterThan(planes[side].xyz, vec3(0.0)));
        touches = touches && dot(planes[side], vec4(innermost, 1.0)) >= 0.0;
    }
    return touches;
}

// This invocation's block. False if it has no ground in the frustum.
bool find_block(out Block block) {
    ivec2 at = ivec2(gl_GlobalInvocationID.xy);
    vec2 centre = terrain.origin + half_block() * vec2(2 * at + 1), way = centre - view.eye.xy;
    int index = at.y * blocks.counts.x + at.x;
    block = Block(index, block_ranges[index], length(way), angle_of(way) * BEARINGS_PER_RADIAN);
    if (is_void(block.range.y)) return false;

    vec2 surfaces = horizon.lod_range;
    if (horizon.lod_per_pixel > 0.0) {
        float pixel = view.pixel * length(view.viewer.xyz - vec3(centre, block.range.y) * view.viewer.w);
        float slack = view.viewer.w * view.pixel * (block_radius() + block.range.y - max(block.range.x, 0.0));
        vec2 lods = log2(max(horizon.lod_per_pixel * (pixel + vec2(-slack, slack)), 1e-9));
        surfaces = clamp(lods, surfaces.x, surfaces.y);
    }
    block.range = vec2(-VOID, VOID);
    for (int surface = int(surfaces.x); surface <= int(ceil(surfaces.y)); surface++) {
        vec2 own = block_ranges[surface * blocks.counts.x * blocks.counts.y + index];
        block.range = vec2(min(block.range.x, own.x), max(block.range.y, own.y));
    }
    vec2 reach = abs(half_block());
    return intersects_frustum(vec3(centre - reach, max(block.range.x, BLOCK_BASE)), vec3(centre + reach, block.range.y));
}

// Where the horizon of a ring is kept. Bearings wrap around.
int slope_index(int ring, int bearing) { return ring * BEARINGS + (bearing & (BEARINGS - 1)); }

// A slope as an integer with the same order, for atomicMax. None gives 0, which thus stands for no horizon.
uint ordered(float slope) {
    uint bits = floatBitsToUint(slope);
    return bits >= 0x80000000u ? ~bits : bits | 0x80000000u;
}
