#version 460
// Shades the water of a flat chart. OPEN water has no marks.
// Reads: aligned, base, chart, conditions, dark_tone, farthest, fields, light_tones, longest, medial, nearest, phases,
//   strokes, style, v_world, view.
// Writes: color.
#include "water/shade.glsl"
#include "water/maps.glsl"
#include "kit/height_field.glsl"

uniform sampler2D base;

layout(location = 0) in vec3 v_world;
layout(location = 0) out vec4 color;

void main() {
    vec2 at = v_world.xy * vec2(1.0, -1.0) / chart.cell + chart.middle;
    float pixel = texels_per_pixel(v_world, vec3(0.0, 0.0, 1.0));
#if MAP
    color = show_map(at, pixel);
#elif OPEN
    color = vec4(style.color, 1.0);
#else
    ShadingPoint point = shading_point(at, fields_at(at), dFdxFine(at), dFdyFine(at), pixel, 1.0);
    color = compose(point, ink_coverage(point));
#endif
#if VOIDS
    vec4 around = textureGather(base, at / chart.size);
    if (is_void(min(min(around.x, around.y), min(around.z, around.w)))) discard;
#endif
#if !OPEN
    if (color.a == 0.0) discard;
#endif
}
