#version 460
// Draws a symbol from its distance function: a tuft of reeds on a line for marsh, or two waves for a flood.
// Reads: style, v_corner_opacity, view.
// Writes: color.
#include "water/style.glsl"

layout(location = 0) in vec3 v_corner_opacity;
layout(location = 0) out vec4 color;

float to_segment(vec2 point, vec2 from, vec2 to) {
    return distance(point, mix(from, to, clamp(dot(point - from, to - from) / dot(to - from, to - from), 0.0, 1.0)));
}

void main() {
    vec2 point = v_corner_opacity.xy, mirrored = vec2(abs(point.x), point.y);
    float per_pixel = length(dFdxFine(point)) * view.supersample;
#if MARSH
    float away =
        min(to_segment(mirrored, vec2(0.0), vec2(0.85, 0.0)), to_segment(mirrored, vec2(0.0, 0.14), vec2(0.0, 0.85)));
    away = min(away, min(to_segment(mirrored, vec2(0.2, 0.14), vec2(0.35, 0.7)),
        to_segment(mirrored, vec2(0.42, 0.14), vec2(0.66, 0.44))));
#else
    float wave = point.y - 0.11 * sin(7.5 * point.x), slope = 0.825 * cos(7.5 * point.x);
    float away =
        length(vec2(abs(abs(wave - 0.2) - 0.2) * inversesqrt(1.0 + slope * slope), max(mirrored.x - 0.82, 0.0)));
#endif
    float ink = stroke(away / per_pixel, 1.1), halo = 0.85 * (1.0 - smoothstep(0.1, 0.18, away));
    color = mix(vec4(style.color, 1.0) * halo, vec4(0.8 * style.ink, 1.0), ink) * v_corner_opacity.z;
}
