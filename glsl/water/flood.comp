#version 460
// One iteration of the paper's flood. Seeds and their distances spread by one texel along the level sets (step 1), and
// seeds pass to the next level set away from the shore (step 2).
// Reads: earlier, level_sets, neighbours, push constants.
// Writes: aligned, changed, dispatches.
#include "water/level_sets.glsl"

layout(local_size_x = GROUP_WIDTH, local_size_y = GROUP_HEIGHT) in;
layout(r32ui) readonly uniform uimage2D neighbours;
// A texel's seed key, and the bits of its distance from that seed.
layout(rg32ui) readonly uniform uimage2D earlier;
layout(rg32ui) writeonly uniform uimage2D aligned;
// The last iteration that changed anything.
writeonly buffer Changed { uint changed[]; };
#if INDIRECT
// Each iteration's groups. It has none unless the one before changed something.
struct Groups { uint x, y, z; };
writeonly buffer Dispatches { Groups dispatches[]; };
#endif
layout(push_constant, scalar) uniform Iteration { uint number; } iteration;

// Texels of a level set are at most √2 apart along it, so one of them is always this near to a seed's normal.
const float SEED_REACH = 0.75;

// The T of `at`, given that of its neighbour at `offset`.
float continued(ivec2 at, ivec2 offset, uint t) {
    return uintBitsToFloat(t) + arc_length(level_set_at(at + offset), level_set_at(at), -offset);
}

void main() {
    if (OUTSIDE(imageSize(aligned))) return;
    ivec2 at = ivec2(gl_GlobalInvocationID.xy), from = ivec2(0);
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
#if INDIRECT
        dispatches[iteration.number].x = (imageSize(aligned).x + GROUP_WIDTH - 1) / GROUP_WIDTH;
#endif
    }
    imageStore(aligned, at, uvec4(best, 0, 0));
}
