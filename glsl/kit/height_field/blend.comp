#version 460
// The heights between two grids of a sequence.
// Reads: earlier, later, push constants.
// Writes: heights.
#include "common.glsl"

layout(local_size_x = 16, local_size_y = 8) in;
layout(r32f) readonly uniform image2D earlier;
layout(r32f) readonly uniform image2D later;
layout(r32f) writeonly uniform image2D heights;
layout(push_constant, scalar) uniform Blend { float fraction; } blend;

void main() {
    if (OUTSIDE(imageSize(heights))) return;
    ivec2 at = ivec2(gl_GlobalInvocationID.xy);
    float from = imageLoad(earlier, at).x;
    // In this form a height that does not change stays exactly the same, voids included.
    imageStore(heights, at, vec4(from + (imageLoad(later, at).x - from) * blend.fraction));
}
