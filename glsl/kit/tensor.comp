#version 460
// Computes the structure tensor (E, F, G) of a field or, with DIRECT, the orientation from the Sobel filter alone.
// Reads: field.
// Writes: result.
#include "common.glsl"
#include "kit/sobel.glsl"

layout(local_size_x = 16, local_size_y = 8) in;
layout(rgba32f) writeonly uniform image2D result;

void main() {
    if (OUTSIDE(imageSize(result))) return;
    ivec2 at = ivec2(gl_GlobalInvocationID.xy);
    vec2 g = sobel(at);
#if DIRECT
    imageStore(result, at, vec4(field_at(at), g / max(length(g), 1e-9), 1.0));
#else
    // The fourth channel carries the gradient's own direction, which gives the eigenvector its sign.
    imageStore(result, at, vec4(g.x * g.x, g.x * g.y, g.y * g.y, angle_of(g)));
#endif
}
