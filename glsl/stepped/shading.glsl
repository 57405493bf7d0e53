// Colour and lines.
#ifndef SHADING_GLSL
#define SHADING_GLSL
#include "stepped/source.glsl"
#include "kit/light.glsl"
#include "kit/line.glsl"

uniform Shading {
    vec3 base_color;
    vec3 line_color;
    // Widths are in pixels of the finished picture.
    float line_width;
    float edge_width;
    float shadow;
    // Isovalue k has a heavier line if k + index_offset is a multiple of index_every.
    int index_every;
    int index_offset;
} shading;
// One texel per level.
uniform sampler2D ramp;
uniform sampler2D picture;
// See relief.comp. A mesh has none.
uniform sampler2D relief;

vec3 ramp_at(float u) { return textureLod(ramp, vec2(u / float(model.levels), 0.5), 0.0).rgb; }

#endif
