#version 460
// Computes the signed distance to the sub-texel shoreline, which magnifies without the stairs of the exact map D. It is
// positive on water, and INLAND_DISTANCE away from the shore on land.
// Reads: nearest, shore.
// Writes: distances.
#include "kit/distance/sites.glsl"

layout(local_size_x = 16, local_size_y = 8) in;
uniform usampler2D nearest;
uniform usampler2D shore;
layout(r32f) writeonly uniform image2D distances;

const float INLAND_DISTANCE = -1.5, NO_SHORE_DISTANCE = 3e4;

// The distance to the piece of shoreline at `site`, whose length is about a texel.
float to_shore(ivec2 at, ivec2 site) {
    vec4 segment = unpackSnorm4x8(texelFetch(shore, site, 0).x);
    vec2 away = vec2(at - site) - segment.xy, along = vec2(-segment.w, segment.z) / max(length(segment.zw), 1e-9);
    return length(away - along * clamp(dot(away, along), -0.6, 0.6));
}

void main() {
    ivec2 at = ivec2(gl_GlobalInvocationID.xy), size = imageSize(distances);
    if (OUTSIDE(size)) return;
    uint site = texelFetch(nearest, at, 0).x;
    float signed_distance = NO_SHORE_DISTANCE;
    if (site == pack_site(at)) {
        signed_distance = texelFetch(shore, at, 0).x == 0 ? INLAND_DISTANCE : -to_shore(at, at);
    } else if (site != NO_SITE) {
        // The nearest texel of land need not have the nearest piece of shore, but a neighbour's usually does.
        signed_distance = to_shore(at, unpack_site(site));
        for (int index = 1; index < 9; index += 2) {
            uint other = texelFetch(nearest, clamp(at + ivec2(index % 3 - 1, index / 3 - 1), ivec2(0), size - 1), 0).x;
            if (other != NO_SITE) signed_distance = min(signed_distance, to_shore(at, unpack_site(other)));
        }
    }
    imageStore(distances, at, vec4(signed_distance));
}
