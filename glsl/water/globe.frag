#version 460
// Finds the globe by ray casting, and shades its land and water. Near the equator the two discs' distances are blended,
// so that lines meet.
// Reads: aligned, chart, conditions, dark_tone, farthest, fields, light_tones, longest, medial, nearest, phases,
//   strokes, style, v_direction, v_start, view.
// Writes: color, gl_FragDepth.
#include "water/shade.glsl"
#include "water/maps.glsl"

layout(location = 0) in vec3 v_start;
layout(location = 1) in vec3 v_direction;
layout(location = 0) out vec4 color;

void main() {
    vec3 direction = normalize(v_direction), closest = v_start + direction * dot(GLOBE_CENTRE - v_start, direction);
    float ray_distance = distance(closest, GLOBE_CENTRE);
    float rim = (GLOBE_RADIUS - ray_distance)
        / (length(vec2(dFdxFine(ray_distance), dFdyFine(ray_distance))) * view.supersample + 1e-12);
    vec3 world = closest - direction * sqrt(max(GLOBE_RADIUS * GLOBE_RADIUS - ray_distance * ray_distance, 0.0));
    vec3 up = normalize(world - GLOBE_CENTRE);

    vec4 both = vec4(on_disc(up, false), on_disc(up, true)), across = dFdxFine(both), down = dFdyFine(both);
    if (up.z < 0.0) {
        both = both.zwxy;
        across = across.zwxy;
        down = down.zwxy;
    }
    float pixel = texels_per_pixel(world, up), other_weight = 0.5 - 0.5 * smoothstep(0.0, 0.14, abs(up.z));
#if MAP
    vec4 water = show_map(both.xy, pixel);
#else
    vec4 own = fields_at(both.xy), other = fields_at(both.zw);
    // A disc's texels grow toward its pole.
    float blended = mix(own.x, other.x * (1.0 - abs(up.z)) / (1.0 + abs(up.z)), other_weight);
    ShadingPoint point = shading_point(both.xy, vec4(blended, own.yzw), across.xy, down.xy, pixel, 1.0 + abs(up.z));
    float ink = ink_coverage(point);
#if CROSS_HATCHING
    // Hatches run differently on the two discs, so they cross-fade too.
    ink = mix(ink, ink_coverage(shading_point(both.zw, vec4(blended, other.yzw), across.zw, down.zw, pixel,
        1.0 + abs(up.z))), other_weight);
#endif
    vec4 water = compose(point, ink);
#endif
    vec3 surface = (water.rgb + style.land_color * (1.0 - water.a))
        * mix(0.72, 1.0, sqrt(max(-dot(up, direction), 0.0)));
    color = mix(vec4(surface, 1.0) * inside(rim), vec4(style.ink, 1.0), stroke(abs(rim), 1.3 * style.shoreline));
    vec4 clip = view.clip_from_world * vec4(world, 1.0);
    gl_FragDepth = clip.z / clip.w;
    if (color.a == 0.0 || clip.w <= 0.0) discard;
}
