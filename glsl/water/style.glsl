// The parameters of the shading. Lengths are in finished pixels at a mark's nominal size.
#ifndef STYLE_GLSL
#define STYLE_GLSL
#include "water/chart.glsl"
#include "kit/line.glsl"
#include "kit/random.glsl"

uniform Style {
    vec3 ink;
    vec3 color;
    vec3 shore_color;
    vec3 land_color;
    float shoreline;
    // The step function: s is 1 / spacing, e the exponent, h the shift.
    float spacing;
    float exponent;
    float shift;
    float lines;
    float line_width;
    float reach;
    float dot_size;
    float dot_density;
    float stroke_length;
    float stroke_thickness;
    float stroke_spacing;
    float stroke_randomness;
    float sway;
} style;

// The fractional number of the waterline at a distance, and the inverse. The paper's φ is
// line_distance(floor(line_number(d) + h) - h).
float line_number(float offshore) { return pow(max(offshore, 1e-6) / style.spacing, style.exponent); }
float line_distance(float number) { return style.spacing * pow(max(number, 1e-6), 1.0 / style.exponent); }

// A point of the water, at one level of abstraction.
struct ShadingPoint {
    vec2 at;
    // The signed distance from the shoreline in texels, its unit gradient, and the exact distance.
    float distance;
    vec2 normal;
    float exact;
    // Texels per finished pixel: in general, and across the waterlines.
    float pixel;
    float across;
    // A texel's size here over its nominal size: 1, except toward the poles of a globe.
    float stretch;
    // Texels per nominal pixel at this level, and the level's number.
    float unit;
    int level;
    // This level's weight: 1, except in the transition between two levels.
    float weight;
};

// 1 at the shore, falling to 0 at the last line. It follows the view smoothly, whatever the level.
float shore_proximity(ShadingPoint point) {
    return clamp(1.0 - line_number(point.distance / point.pixel) / (style.lines + 0.5), 0.0, 1.0);
}

#endif
