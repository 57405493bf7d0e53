// A stroke's corners, for the last stage before the fragments. Define EACH as [] in a mesh shader.
#include "kit/strokes/stroke.glsl"

uniform ViewportTransform {
    // From pixels to clip space.
    vec2 scale;
    vec2 offset;
    // The number of strokes, unless it is on the device.
    uint count;
} viewport;

vec2 corner_uv(uint corner) {
    return vec2(corner & 1, corner >> 1);
}

// The stroke's place in the draw, which the caller sets.
uint draw_index;

#ifdef CORES
// The part of a stroke that is opaque, as fractions of its length and width.
layout(push_constant, scalar) uniform Core { vec2 core; };

// A stroke lies half a step in front of its own core, and behind the cores of all later ones.
#define DEPTH(stroke, corner) (float(draw_index) / DEPTH_STEPS)
#define SET_VARYINGS(AT, stroke, corner)
#elif defined(PEN)
#include "kit/srgb.glsl"

// The position along the longer stroke, its row in the atlas, the pixels from its centre line, and its width. The paint
// is in linear light.
layout(location = 0) noperspective out vec4 nib EACH;
layout(location = 1) flat out vec4 paint EACH;

#define AT_END(pair, corner) ((corner & 1) == 0 ? pair.x : pair.y)
#define DEPTH(stroke, corner) AT_END(stroke.depths, corner)
#define SET_VARYINGS(AT, stroke, corner) \
    nib AT = vec4(AT_END(stroke.span, corner), stroke.mark, \
        (2.0 * corner_uv(corner).y - 1.0) * length(stroke.across), AT_END(stroke.widths, corner)); \
    paint AT = vec4(to_linear(unpackUnorm4x8(stroke.color).rgb), unpackUnorm4x8(stroke.color).a);
#else
// Along the mark from 0 to 1, and across it from its row to the next.
layout(location = 0) out vec2 on_mark EACH;
layout(location = 1) flat out vec4 paint EACH;
layout(location = 2) flat out vec2 heading EACH;

#ifdef DEPTH_STEPS
#define DEPTH(stroke, corner) ((float(draw_index) + 0.5) / DEPTH_STEPS)
#else
#define DEPTH(stroke, corner) 0.0
#endif
#define SET_VARYINGS(AT, stroke, corner) \
    on_mark AT = corner_uv(corner) + vec2(0.0, stroke.mark); \
    paint AT = unpackUnorm4x8(stroke.color); \
    heading AT = normalize(stroke.along);
#endif

vec4 corner_position(Stroke stroke, uint corner) {
    vec2 side = 2.0 * corner_uv(corner) - 1.0;
#ifdef CORES
    side *= is_opaque(stroke) ? core : vec2(0.0);
#endif
    vec2 at = stroke.centre + side.x * stroke.along + side.y * stroke.across;
    return vec4(at * viewport.scale + viewport.offset, DEPTH(stroke, corner), 1.0);
}
