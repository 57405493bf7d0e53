#version 460
// Initialises the flood. Each texel starts as a seed, and records which neighbours continue its level set and which
// one lies toward the shore.
// Reads: level_sets.
// Writes: aligned, neighbours.
#include "water/level_sets.glsl"

layout(local_size_x = 16, local_size_y = 8) in;
// One bit for each neighbour in the same level set. From PARENT_SHIFT up, the index of the parent.
layout(r32ui) writeonly uniform uimage2D neighbours;
layout(rg32ui) writeonly uniform uimage2D aligned;

// A seed off the shoreline loses to every seed that is passed inward from it. So it counts only on a level set that no
// such seed reaches, as beyond a strait.
const uint OFFSHORE = 1u << 31;

void main() {
    if (OUTSIDE(imageSize(aligned))) return;
    ivec2 at = ivec2(gl_GlobalInvocationID.xy);
    LevelSetTexel own = level_set_at(at);
    // The parent is the neighbour in the next level set toward the shore that lies most nearly on the normal.
    uint bits = 0, parent = NO_PARENT;
    float least_sideways = 1e9;
    for (int index = 0; index < 9; index++) {
        LevelSetTexel other = level_set_at(at + neighbour_offset(index));
        if (index != 4 && own.set != 0 && continues(own, other)) bits |= 1u << index;
        float sideways = abs(arc_length(own, other, neighbour_offset(index)));
        bool is_outer = other.set != 0 && other.set + 1 == own.set && dot(own.tangent, other.tangent) > 0.5;
        if (is_outer && sideways < least_sideways) {
            least_sideways = sideways;
            parent = index;
        }
    }
    imageStore(neighbours, at, uvec4(parent << PARENT_SHIFT | bits));
    imageStore(aligned, at, uvec4(seed_key(at, false) | (own.set > 1 ? OFFSHORE : 0), 0, 0, 0));
}
