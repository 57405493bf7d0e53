#version 460
// Anchors T to the map for temporal coherence, so that strokes stay in place while a shore moves.
//
// T counts from a seed that may be far away, and any change of the shore in between shifts it. So each level set
// is cut into pieces by tiles that are fixed on the map, and T is counted from the mean of its piece. The first
// pass sums the pieces; the second, with APPLY, writes what the strokes sample.
// Reads: aligned, level_sets, pieces, push constants.
// Writes: phases, pieces.
#include "water/level_sets.glsl"
#include "kit/random.glsl"

layout(local_size_x = 16, local_size_y = 8) in;
uniform usampler2D aligned;
// For each piece, the sum of T in quarter texels, and the number of texels.
buffer Pieces { ivec2 pieces[]; };
// The level set's lowest 8 bits, with 1 added, and above them the phase in sixteenths of a texel. 0 is none.
layout(r32ui) writeonly uniform uimage2D phases;
layout(push_constant, scalar) uniform Anchor { int tile; int tiles_across; } anchor;

void main() {
    if (OUTSIDE(textureSize(aligned, 0))) return;
    ivec2 at = ivec2(gl_GlobalInvocationID.xy);
    LevelSetTexel own = level_set_at(at);
    uvec2 texel = texelFetch(aligned, at, 0).xy;
    float t = uintBitsToFloat(texel.y);

    // Each level set has its tiles shifted, or the cuts would line up. Within a tile, the two banks of a
    // channel and separate chains are separate pieces.
    ivec2 tile = (at + ivec2(random4(ivec2(own.set), 1).xy * float(anchor.tile - 1))) / anchor.tile;
    vec4 random = random4(tile, int(own.set));
    int bank = int(dot(own.tangent, random.xy - 0.5) > 0.0), chain = int(random4(ivec2(texel.x), 2).x * 3.99);
    int piece = ((tile.y * anchor.tiles_across + tile.x) * 2 * anchor.tile + int(own.set) % (2 * anchor.tile)) * 8
        + 4 * bank + chain;
#if APPLY
    ivec2 sums = pieces[piece];
    float phase = t - 0.25 * float(sums.x) / float(max(sums.y, 1)) + 2e5 + 1e5 * (random.z + float(bank))
        + 256.0 * random.w;
    imageStore(phases, at, uvec4(own.set == 0 ? 0 : uint(16.0 * max(phase, 0.0)) << 9 | (own.set & 255) + 1));
#else
    if (own.set == 0) return;
    atomicAdd(pieces[piece].x, int(round(4.0 * t)));
    atomicAdd(pieces[piece].y, 1);
#endif
}
