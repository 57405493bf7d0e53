#version 460
// Links each texel to its predecessor in its level set, which turns the level sets into linked lists (chains).
// Reads: level_sets.
// Writes: links.
#include "water/level_sets.glsl"

layout(local_size_x = 16, local_size_y = 8) in;
// See rank.comp.
layout(rgba32ui) writeonly uniform uimage2D links;

void main() {
    if (OUTSIDE(imageSize(links))) return;
    ivec2 at = ivec2(gl_GlobalInvocationID.xy), behind = at;
    LevelSetTexel own = level_set_at(at);
    // Taking the shortest step puts every texel of a thick part into one chain. Texels side by side are not linked.
    float shortest = 1e9;
    for (int index = 0; index < 9; index++) {
        LevelSetTexel other = level_set_at(at + neighbour_offset(index));
        float back = -arc_length(own, other, neighbour_offset(index));
        if (index != 4 && continues(own, other) && back > 0.2 && back < shortest) {
            shortest = back;
            behind = at + neighbour_offset(index);
        }
    }
    if (own.set == 0) behind = at;
    imageStore(links, at,
        uvec4(pack_site(behind), floatBitsToUint(behind == at ? 0.0 : shortest), seed_key(at, behind == at), 0));
}
