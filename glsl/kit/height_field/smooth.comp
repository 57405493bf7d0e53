#version 460
// One direction of a Gaussian filter. The window shrinks evenly at edges and voids, so a slope stays a slope.
// Reads: push constants, rough.
// Writes: smoothed.
#include "kit/height_field.glsl"

layout(local_size_x = 16, local_size_y = 8) in;
layout(r32f) readonly uniform image2D rough;
layout(r32f) writeonly uniform image2D smoothed;
layout(push_constant, scalar) uniform Gaussian {
    ivec2 direction;
    float sigma;
} smoothing;

void main() {
    ivec2 at = ivec2(gl_GlobalInvocationID.xy), size = imageSize(rough);
    if (OUTSIDE(size)) return;
    ivec2 room = min(at, size - 1 - at) * smoothing.direction;
    int radius = min(int(ceil(2.5 * smoothing.sigma)), room.x + room.y);
    // Summing differences from the centre keeps flat ground exactly flat.
    float centre = imageLoad(rough, at).x, sum = 0.0, total = 1.0;
    for (int offset = 1; offset <= radius; offset++) {
        float before = imageLoad(rough, at - offset * smoothing.direction).x;
        float after = imageLoad(rough, at + offset * smoothing.direction).x;
        if (is_void(min(centre, min(before, after)))) break;
        float weight = exp(-0.5 * float(offset * offset) / (smoothing.sigma * smoothing.sigma));
        sum += weight * ((before - centre) + (after - centre));
        total += 2.0 * weight;
    }
    imageStore(smoothed, at, vec4(centre + sum / total));
}
