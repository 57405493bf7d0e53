#version 460
// One iteration of the paper's flood: seeds and their distances spread by one texel along the level sets.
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

void main() {
    if (OUTSIDE(imageSize(aligned))) return;
    ivec2 at = ivec2(gl_GlobalInvocationID.xy), from = ivec2(0);
    uvec2 best = imageLoad(earlier, at).xy;
    for (uint bits = imageLoad(neighbours, at).x; bits != 0; bits &= bits - 1) {
        ivec2 offset = neighbour_offset(findLSB(bits));
        uvec2 other = imageLoad(earlier, at + offset).xy;
        from = other.x < best.x ? offset : from;
        best = other.x < best.x ? other : best;
    }
    if (from != ivec2(0)) {
        best.y =
            floatBitsToUint(uintBitsToFloat(best.y) + arc_length(level_set_at(at + from), level_set_at(at), -from));
        changed[0] = iteration.number;
#if INDIRECT
        dispatches[iteration.number].x = (imageSize(aligned).x + GROUP_WIDTH - 1) / GROUP_WIDTH;
#endif
    }
    imageStore(aligned, at, uvec4(best, 0, 0));
}
