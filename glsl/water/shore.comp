#version 460
// Finds the sub-texel shoreline: for each land texel beside water, a point on it and its normal.
// Reads: base, push constants.
// Writes: shore.
#include "common.glsl"
#include "kit/height_field.glsl"

layout(local_size_x = 16, local_size_y = 8) in;
uniform sampler2D base;
layout(r32ui) writeonly uniform uimage2D shore;
layout(push_constant, scalar) uniform Level { float level; } water;

void main() {
    ivec2 at = ivec2(gl_GlobalInvocationID.xy), size = imageSize(shore);
    if (OUTSIDE(size)) return;
    float own = texelFetch(base, at, 0).x, crossings = 0.0;
    vec2 point = vec2(0.0), downhill = vec2(0.0);
    for (int index = 0; index < 9; index++) {
        ivec2 offset = ivec2(index % 3 - 1, index / 3 - 1);
        float other = texelFetch(base, clamp(at + offset, ivec2(0), size - 1), 0).x;
        if (is_void(other) || is_void(own)) other = own;
        downhill += vec2(offset * (2 - abs(offset.yx))) * (own - other);
        if (index % 2 == 1 && other < water.level && own >= water.level) {
            point += vec2(offset) * (own - water.level) / (own - other);
            crossings++;
        }
    }
    vec2 normal = downhill / max(max(abs(downhill.x), abs(downhill.y)), 1e-30);
    imageStore(shore, at, uvec4(crossings == 0.0 ? 0 : packSnorm4x8(vec4(point / crossings, normal))));
}
