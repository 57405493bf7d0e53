#version 460
// One direction of a Gaussian filter on the structure tensor. With EIGEN, the result is its main eigenvector.
// Reads: field, push constants, tensor.
// Writes: result.
#include "common.glsl"

layout(local_size_x = 16, local_size_y = 8) in;
uniform sampler2D field;
uniform sampler2D tensor;
layout(rgba32f) writeonly uniform image2D result;
layout(push_constant, scalar) uniform Smooth {
    ivec2 direction;
    float sigma;
} smoothing;

void main() {
    ivec2 at = ivec2(gl_GlobalInvocationID.xy), size = imageSize(result);
    if (OUTSIDE(size)) return;
    vec4 own = texelFetch(tensor, at, 0);
    // Only the tensor's shape matters, so the weights need not sum to 1.
    vec3 sum = own.xyz;
    for (int offset = 1; offset <= int(2.0 * smoothing.sigma); offset++) {
        ivec2 texel_offset = offset * smoothing.direction;
        vec3 pair = texelFetch(tensor, max(at - texel_offset, 0), 0).xyz
            + texelFetch(tensor, min(at + texel_offset, size - 1), 0).xyz;
        sum += exp(-0.5 * float(offset * offset) / (smoothing.sigma * smoothing.sigma)) * pair;
    }
#if EIGEN
    float difference = sum.x - sum.z, spread = length(vec2(difference, 2.0 * sum.y));
    // Of the two forms of the eigenvector, this is the one that does not cancel.
    vec2 axis = difference >= 0.0 ? vec2(difference + spread, 2.0 * sum.y) : vec2(2.0 * sum.y, spread - difference);
    axis *= (dot(axis, vec2(cos(own.w), sin(own.w))) < 0.0 ? -1.0 : 1.0) / max(length(axis), 1e-20);
    imageStore(result, at, vec4(texelFetch(field, at, 0).x, axis, spread / max(sum.x + sum.z, 1e-20)));
#else
    imageStore(result, at, vec4(sum, own.w));
#endif
}
