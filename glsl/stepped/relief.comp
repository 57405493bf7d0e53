#version 460
// Computes what shading needs at each sample: u, its gradient, and the shadow's height by ray marching to the sun.
//
// A ray toward the sun climbs one level in each `stride`. After j strides it has cleared level k + j, so level k
// is in shadow where u there is at least k + j. The largest u - j is one smooth field that serves every level.
// Reads: field, push constants.
// Writes: relief.
#include "kit/height_field.glsl"

layout(local_size_x = 16, local_size_y = 8) in;
uniform sampler2D field;
layout(rgba32f) writeonly uniform image2D relief;
layout(push_constant, scalar) uniform Sun {
    vec2 stride;
    int strides;
    float levels;
} sun;

void main() {
    ivec2 at = ivec2(gl_GlobalInvocationID.xy), size = textureSize(field, 0);
    if (OUTSIDE(size)) return;
    float u = max(texelFetch(field, at, 0).x, 0.0);
    vec2 gradient = central_differences(field, at);

    float shadow = u - 2.0, rise = 1.0;
    // The steps grow geometrically, since distant ground rarely casts a shadow.
    for (int iteration = 0; iteration < sun.strides && sun.levels - rise > shadow; iteration++) {
        vec2 ray_xy = vec2(at) + rise * sun.stride;
        if (ray_xy != clamp(ray_xy, vec2(0.0), vec2(size - 1))) break;
        vec2 corner = floor(ray_xy), within = ray_xy - corner;
        // A void casts no shadow.
        vec4 around = max(textureGather(field, (corner + 1.0) / vec2(size)), -1.0);
        shadow =
            max(shadow, mix(mix(around.w, around.z, within.x), mix(around.x, around.y, within.x), within.y) - rise);
        rise += ceil(rise * 0.4);
    }
    imageStore(relief, at, vec4(u, gradient, shadow));
}
