#version 460
// Initialises the flood: every texel is its own seed, and records which neighbours continue its level set.
// Reads: level_sets.
// Writes: aligned, neighbours.
#include "water/level_sets.glsl"

layout(local_size_x = 16, local_size_y = 8) in;
layout(r32ui) writeonly uniform uimage2D neighbours;
layout(rg32ui) writeonly uniform uimage2D aligned;

void main() {
    if (OUTSIDE(imageSize(aligned))) return;
    ivec2 at = ivec2(gl_GlobalInvocationID.xy);
    LevelSetTexel own = level_set_at(at);
    uint bits = 0;
    for (int index = 0; index < 9; index++) {
        if (index != 4 && own.set != 0 && continues(own, level_set_at(at + neighbour_offset(index)))) {
            bits |= 1u << index;
        }
    }
    imageStore(neighbours, at, uvec4(bits));
    imageStore(aligned, at, uvec4(seed_key(at, false), 0, 0, 0));
}
