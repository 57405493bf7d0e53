#version 460
// Packs each texel's level set and normal, which the feature-aligned transform reads.
// Reads: base, fields, nearest.
// Writes: level_sets.
#include "kit/distance/sites.glsl"
#include "kit/height_field.glsl"

layout(local_size_x = 16, local_size_y = 8) in;
uniform sampler2D base;
uniform usampler2D nearest;
uniform sampler2D fields;
layout(r32ui) writeonly uniform uimage2D level_sets;

void main() {
    if (OUTSIDE(imageSize(level_sets))) return;
    ivec2 at = ivec2(gl_GlobalInvocationID.xy);
    uint site = texelFetch(nearest, at, 0).x;
    int squared_distance = site == NO_SITE || is_void(texelFetch(base, at, 0).x) ? 0 : squared(unpack_site(site) - at);
    // A device's square root may be just under a whole number.
    int set = int(sqrt(float(squared_distance)) + 0.5);
    if (set * set > squared_distance) set--;
    imageStore(level_sets, at, uvec4(set << 16 | packSnorm4x8(vec4(texelFetch(fields, at, 0).yz, 0.0, 0.0))));
}
