// A stroke's corners, for the last stage before the fragments. Define EACH as [] in a mesh shader.
#include "kit/strokes/stroke.glsl"

uniform Sheet {
    // From pixels to clip space.
    vec2 scale;
    vec2 offset;
    // The number of strokes, unless it is on the device.
    uint count;
} sheet;

// Along the mark from 0 to 1, and across it from its row to the next.
layout(location = 0) out vec2 on_mark EACH;
layout(location = 1) flat out vec4 paint EACH;
layout(location = 2) flat out vec2 heading EACH;

vec2 corner_shares(uint corner) {
    return vec2(corner & 1, corner >> 1);
}

vec4 corner_position(Stroke stroke, uint corner) {
    vec2 side = 2.0 * corner_shares(corner) - 1.0;
    return vec4((stroke.centre + side.x * stroke.along + side.y * stroke.across) * sheet.scale + sheet.offset, 0.0, 1.0);
}

#define SET_VARYINGS(AT, stroke, corner) \
    on_mark AT = corner_shares(corner) + vec2(0.0, stroke.mark); \
    paint AT = unpackUnorm4x8(stroke.color); \
    heading AT = normalize(stroke.along);
