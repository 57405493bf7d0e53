#version 460
// Initialises jump flooding: each site is its own nearest site.
// Reads: field, push constants.
// Writes: nearest.
#include "kit/distance/sites.glsl"

layout(local_size_x = 16, local_size_y = 8) in;
layout(r32f) readonly uniform image2D field;
layout(r32ui) writeonly uniform uimage2D nearest;
layout(push_constant, scalar) uniform Level { float level; } sites;

void main() {
    if (OUTSIDE(imageSize(field))) return;
    ivec2 at = ivec2(gl_GlobalInvocationID.xy);
    imageStore(nearest, at, uvec4(imageLoad(field, at).x >= sites.level ? pack_site(at) : NO_SITE));
}
