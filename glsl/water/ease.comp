#version 460
// Smooths the signed distance slightly, more so offshore, as an engraver's lines lose the coast's detail.
// Reads: field.
// Writes: eased.
#include "common.glsl"
#include "kit/sobel.glsl"

layout(local_size_x = 16, local_size_y = 8) in;
layout(r32f) writeonly uniform image2D eased;

void main() {
    ivec2 at = ivec2(gl_GlobalInvocationID.xy), size = imageSize(eased);
    if (OUTSIDE(size)) return;
    float own = field_at(at), sum = 0.0;
    // The window shrinks evenly at the image's edges, so that straight lines stay straight.
    ivec2 radius = min(ivec2(own > 5.0 ? 2 : 1), min(at, size - 1 - at));
    for (int index = 0; index < 9; index++) {
        ivec2 offset = ivec2(index % 3 - 1, index / 3 - 1);
        sum += float((2 - abs(offset.x)) * (2 - abs(offset.y))) / 16.0
            * (index == 4 ? own : field_at(at + offset * radius));
    }
    // Land stays land and water stays water, so that no islet or creek is lost.
    float value = mix(own, sum, clamp(0.5 + 0.25 * own, 0.0, 1.0));
    imageStore(eased, at, vec4(own > 0.0 ? max(value, 0.5 * own) : min(value, 0.5 * own)));
}
