#version 460
// One iteration of the paper's flood. Seeds and their distances spread by one texel along the level sets (step 1), and
// seeds pass to the next level set away from the shore (step 2).
// Reads: dispatches, earlier, frontier, level_sets, listed_by, neighbours, push constants.
// Writes: aligned, changed, dispatches, frontier, listed_by.
#include "water/level_sets.glsl"

layout(local_size_x = GROUP_WIDTH, local_size_y = GROUP_HEIGHT) in;
layout(r32ui) readonly uniform uimage2D neighbours;
// A texel's seed key, and the bits of its distance from that seed.
layout(rg32ui) readonly uniform uimage2D earlier;
layout(rg32ui) writeonly uniform uimage2D aligned;
// The last iteration that changed anything.
writeonly buffer Changed { uint changed[]; };
// With INDIRECT, each iteration's groups. It has none unless the one before changed something.
struct Groups { uint x, y, z; };
buffer Dispatches { Groups dispatches[]; };
layout(push_constant, scalar) uniform Iteration { uint number; } iteration;

// Texels of a level set are at most √2 apart along it, so one of them is always this near to a seed's normal.
const float SEED_REACH = 0.75;

// The T of `at`, given that of its neighbour at `offset`.
float continued(ivec2 at, ivec2 offset, uint t) {
    return uintBitsToFloat(t) + arc_length(level_set_at(at + offset), level_set_at(at), -offset);
}

#if FRONTIER_SPAN
// Only a tile in or beside which a texel has just changed can change. In any other, both images hold the same.
const ivec2 TILE = FRONTIER_SPAN * ivec2(GROUP_WIDTH, GROUP_HEIGHT);
// This iteration's list of tiles, and the next one's. Each has half of the buffer.
buffer Frontier { uint frontier[]; };
// The last iteration that has listed each tile.
buffer ListedBy { uint listed_by[]; };

int tiles_across() { return (imageSize(aligned).x - 1) / TILE.x + 1; }

ivec2 own_texel() {
    // The dispatches are a ring of three.
    if (gl_GlobalInvocationID == uvec3(0)) dispatches[(iteration.number + 1) % 3].x = 0;
    int tile = int(frontier[(iteration.number + 1) % 2 * listed_by.length() + gl_WorkGroupID.x]);
    return ivec2(tile % tiles_across(), tile / tiles_across()) * TILE
        + ivec2(gl_WorkGroupID.yz * gl_WorkGroupSize.xy + gl_LocalInvocationID.xy);
}

void list_tiles_around(ivec2 at) {
    ivec2 first = max(at - 1, 0) / TILE, last = min(at + 1, imageSize(aligned) - 1) / TILE;
    for (ivec2 next = first; next.y <= last.y; next = next.x < last.x ? next + ivec2(1, 0) : ivec2(first.x, next.y + 1)) {
        int tile = next.y * tiles_across() + next.x;
        if (listed_by[tile] != iteration.number && atomicExchange(listed_by[tile], iteration.number) != iteration.number) {
            frontier[iteration.number % 2 * listed_by.length() + atomicAdd(dispatches[iteration.number % 3].x, 1)] = tile;
        }
    }
}
#else
ivec2 own_texel() { return ivec2(gl_GlobalInvocationID.xy); }
#endif

void main() {
    ivec2 at = own_texel(), from = ivec2(0);
    if (any(greaterThanEqual(at, imageSize(aligned)))) return;
    uvec2 best = imageLoad(earlier, at).xy;
    uint own_key = best.x, links = imageLoad(neighbours, at).x;
    for (uint bits = links & (1u << PARENT_SHIFT) - 1; bits != 0; bits &= bits - 1) {
        ivec2 offset = neighbour_offset(findLSB(bits));
        uvec2 other = imageLoad(earlier, at + offset).xy;
        from = other.x < best.x ? offset : from;
        best = other.x < best.x ? other : best;
    }
    if (from != ivec2(0)) best.y = floatBitsToUint(continued(at, from, best.y));

    ivec2 to_parent = neighbour_offset(int(links >> PARENT_SHIFT));
    uvec2 parent = imageLoad(earlier, at + to_parent).xy;
    if (parent.x < best.x && abs(uintBitsToFloat(parent.y)) < SEED_REACH + 1.5) {
        float t = continued(at, to_parent, parent.y);
        if (abs(t) <= SEED_REACH) best = uvec2(parent.x, floatBitsToUint(t));
    }
    if (best.x != own_key) {
        changed[0] = iteration.number;
#if FRONTIER_SPAN
        list_tiles_around(at);
#elif INDIRECT
        dispatches[iteration.number].x = (imageSize(aligned).x + GROUP_WIDTH - 1) / GROUP_WIDTH;
#endif
    }
    imageStore(aligned, at, uvec4(best, 0, 0));
}
