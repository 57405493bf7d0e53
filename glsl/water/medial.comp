#version 460
// Section 4.1.3: marks a texel as on a medial axis if the shores nearest to its two sides are in opposite directions.
// It also writes the exact distance to `fields`.
// Reads: fields, nearest, push constants.
// Writes: fields, medial.
#include "kit/distance/sites.glsl"

layout(local_size_x = 16, local_size_y = 8) in;
uniform usampler2D nearest;
layout(rgba32f) uniform image2D fields;
layout(r32f) writeonly uniform image2D medial;
layout(push_constant, scalar) uniform Medial {
    float cos_theta;
    float delta;
} axis;

vec2 from_shore(ivec2 at, ivec2 side) {
    uint site = texelFetch(nearest, clamp(at + side, ivec2(0), imageSize(fields) - 1), 0).x;
    vec2 away = vec2(at - unpack_site(site));
    return away / max(length(away), 1e-9);
}

void main() {
    if (OUTSIDE(imageSize(fields))) return;
    ivec2 at = ivec2(gl_GlobalInvocationID.xy);
    vec3 own = imageLoad(fields, at).xyz;
    uint site = texelFetch(nearest, at, 0).x;
    float exact = site == NO_SITE ? own.x : sqrt(float(squared(unpack_site(site) - at)));
    ivec2 n = ivec2(round(own.yz));
    bool on_axis = site != NO_SITE && exact > axis.delta && dot(from_shore(at, n), from_shore(at, -n)) < axis.cos_theta;
    imageStore(fields, at, vec4(own, exact));
    imageStore(medial, at, vec4(on_axis ? 1.0 : 0.0));
}
