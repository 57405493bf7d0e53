// Colour and lines.
#ifndef LOOK_GLSL
#define LOOK_GLSL
#include "stepped/source.glsl"

uniform Look {
    vec3 base_color;
    vec3 line_color;
    // Widths are in pixels of the finished picture.
    float line_width;
    float edge_width;
    float shadow;
    // Isovalue k has a heavier line if k + index_offset is a multiple of index_every.
    int index_every;
    int index_offset;
} look;
// One texel per level.
uniform sampler2D ramp;
uniform sampler2D picture;
// See relief.comp. A mesh has none.
uniform sampler2D relief;

vec3 ramp_at(float u) { return textureLod(ramp, vec2(u / float(model.levels), 0.5), 0.0).rgb; }

// The share of a sample that a line of `width` covers, `pixels` from its middle.
float stroke(float pixels, float width) {
    float blur = 0.5 / view.supersample;
    vec2 overlap = clamp(pixels + vec2(-blur, blur), -0.5 * width, 0.5 * width);
    return (overlap.y - overlap.x) / (2.0 * blur);
}

#endif
