// Section 4.2: all styles together, at a continuous level of abstraction (LOD).
//
// Marks are fixed to the water. Each level is the one before, enlarged so that every second waterline remains. The view
// distance picks a level. Between two levels lines cross-fade, while dots and strokes are replaced one by one.
#include "water/style.glsl"
#include "water/waterlining.glsl"
#include "water/stippling.glsl"
#include "water/contour_hatching.glsl"
#include "water/cross_hatching.glsl"

// Red is the shade of structures, and green the speed of the flow.
uniform sampler2D conditions;

// The ink's coverage at a point whose `unit` and `level` are not chosen yet.
float ink_coverage(ShadingPoint point) {
    vec2 shade_and_speed = vec2(0.0, 1.0);
#if SHADED
    shade_and_speed = textureLod(conditions, point.at / chart.size, 0.0).xy * vec2(1.0, 255.0 / 128.0);
#endif
    float level = style.exponent * log2(point.pixel * point.stretch / chart.reference);
    float coarser = smoothstep(0.3, 0.52, fract(level));
    float ink = 0.0, lines = 0.0, hatches = 0.0;
    int side = coarser < 1.0 ? 0 : 1;
    do {
        point.level = int(floor(level)) + side;
        point.unit = chart.reference * exp2(float(point.level) / style.exponent);
        point.weight = side == 0 ? 1.0 - coarser : coarser;
#if WATERLINING
        lines += point.weight * waterlines(point);
#endif
#if CROSS_HATCHING
        hatches += point.weight * cross_hatches(point);
#endif
#if STIPPLING
        ink = max(ink, stipples(point, shade_and_speed.x, shade_and_speed.y));
#endif
#if CONTOUR_HATCHING
        ink = max(ink, contour_hatches(point));
#endif
    } while (side++ == 0 && coarser > 0.0);
    return max(ink, max(lines, hatches));
}

// `across` and `down` are how far `at` moves per sample.
ShadingPoint shading_point(vec2 at, vec4 sampled, vec2 across, vec2 down, float pixel, float stretch) {
    vec2 normal = sampled.yz * inversesqrt(max(dot(sampled.yz, sampled.yz), 1e-12));
    float change = length(vec2(dot(normal, across), dot(normal, down)));
    // On a medial axis the distance's gradient vanishes, and a line whose width assumed a unit gradient would swell.
    change = clamp(length(vec2(dFdxFine(sampled.x), dFdyFine(sampled.x))), 0.2 * change, 1.5 * change)
        * view.supersample;
    return ShadingPoint(at, sampled.x, normal, sampled.w, pixel, max(change, 0.05 * pixel), stretch, 1.0, 0, 1.0);
}

// The water's colour with `ink` on it, premultiplied by how much of the sample is water or shoreline.
vec4 compose(ShadingPoint point, float ink) {
    vec3 water = style.color;
#if VIGNETTE
    float far = clamp(point.distance / (point.pixel * style.reach), 0.0, 1.0);
    water = mix(water, style.shore_color, (1.0 - far) * (1.0 - far) * (1.0 - far));
#endif
    // Inland the distance stops falling, so a wide line there would fill the land.
    float pixels = point.distance / point.across, width = min(style.shoreline, 2.0 / point.across);
    float wet = point.distance > DRY_DISTANCE ? inside(pixels) : 0.0;
    float shore = point.distance > DRY_DISTANCE ? stroke(abs(pixels), width) : 0.0;
    return mix(vec4(mix(water, style.ink, ink), 1.0) * wet, vec4(style.ink, 1.0), shore);
}
