// The terrain's levels of detail (LOD), and their shading. Places on the ground are in cells from the first sample.
#ifndef LAND_GLSL
#define LAND_GLSL
#include "kit/height_field.glsl"
#include "kit/light.glsl"

uniform TerrainUniforms {
    // The distance between the finest streamlines, in the world, and between strokes in full shade, in pixels.
    float spacing;
    float pitch;
    // The finest and coarsest level to show.
    vec2 levels;
    // A factor on slopes, so that gentle ground still has shade.
    float gain;
    float steepness;
    float density;
    float haze;
} land;

uniform sampler2D heights;
uniform sampler2D normals_east;
uniform sampler2D normals_north;

// The side of a pixel at a point, in the world.
float pixel_at(vec3 point) { return view.pixel * max(length(view.viewer.xyz - point * view.viewer.w), 1e-9); }

float level_at(float pixel) { return clamp(log2(land.pitch * pixel / land.spacing), land.levels.x, land.levels.y); }

vec4 sample_level_group(sampler2D map, vec2 place, int group) {
    vec2 texel = place + 0.5 + vec2(0.0, group * terrain.size.y);
    return textureLod(map, texel / (vec2(terrain.size) * vec2(1.0, GROUPS)), 0.0);
}

vec4 level_weights(float level, int group) { return max(1.0 - abs(level - (vec4(0.0, 1.0, 2.0, 3.0) + 4 * group)), 0.0); }

// A map, interpolated between the two levels around `level`. `finest` holds its first four levels.
float blend_levels(sampler2D map, vec2 place, float level, vec4 finest) {
    float value = dot(finest, level_weights(level, 0));
#if GROUPS > 1
    value += dot(sample_level_group(map, place, 1), level_weights(level, 1));
#endif
    return value;
}

// The world position of the ground at a place, with its LOD in w. `finest` holds the heights of the first four levels.
vec4 ground_at(vec2 place, vec4 finest) {
    vec2 flat_place = terrain_xy(place);
    float level = level_at(pixel_at(vec3(flat_place, finest.x)));
    return vec4(flat_place, blend_levels(heights, place, level, finest), level);
}

// The z of `ground_at` on a sample, where no filter is needed.
float sample_z(ivec2 place) {
    vec4 finest = texelFetch(heights, place, 0);
    float level = level_at(pixel_at(vec3(terrain_xy(place), finest.x)));
    float z = dot(finest, level_weights(level, 0));
#if GROUPS > 1
    z += dot(texelFetch(heights, place + ivec2(0, terrain.size.y), 0), level_weights(level, 1));
#endif
    return z;
}

vec3 normal_at(vec2 place, float level) {
    vec2 stored = vec2(blend_levels(normals_east, place, level, sample_level_group(normals_east, place, 0)),
                       blend_levels(normals_north, place, level, sample_level_group(normals_north, place, 0)));
    vec2 tilt = (255.0 * stored - 128.0) / 127.0;
    return vec3(tilt, sqrt(max(1.0 - dot(tilt, tilt), 1e-3)));
}

// The set of the marks that show at every level, and the part of a level over which one set fades into the next.
const uint ALWAYS = 255;
const float LOD_FADE = 0.12;
// The middle of a mark is rounded down to this many steps in a cell.
const float MIDDLE_STEPS = 16.0;
// The least shade of a cliff.
const float CLIFF_SHADE = 0.3;
// Cross-hatching begins at this shade, and then darkens at this rate.
const float CROSSING_THRESHOLD = 0.72, CROSSING_GAIN = 2.2;
// A hatch begins to show, and reaches its full width, at these products of its shade and its distance from its
// neighbour in pitches.
const vec2 FADE_IN = vec2(0.52, 0.78);

Lighting lighting_at_place(vec2 place) { return lighting_at(terrain_fraction(place)); }

// The least shade in a cast shadow, and the shade that is added where no sky shows.
const float CAST_SHADE = 0.85, SKY_SHADE = 0.3;

// The shade that the light alone gives a normal, which the gain has tilted.
float shadow_of(vec3 tilted, Lighting lighting) {
    float fully_lit = min(view.sun.z + 0.14, 1.0);
    float shade = clamp((fully_lit - dot(tilted, lighting.sun)) / (0.75 * fully_lit), 0.0, 1.0);
    return max(shade, CAST_SHADE * (1.0 - lighting.sun_visibility)) + SKY_SHADE * (1.0 - lighting.sky_visibility);
}

// The shade, from 0 on slopes that face the sun to about 1 in full shadow. Level ground gets almost none.
float shade_of(vec3 normal, Lighting lighting) {
    vec3 tilted = normalize(vec3(normal.xy * land.gain, normal.z));
    return mix(shadow_of(tilted, lighting), min(1.15 * length(tilted.xy), 1.0), land.steepness);
}

// The fraction of the ink that the haze leaves, which is 1 at the nearest ground.
float haze_transmittance(vec3 point) {
    vec2 half_size = abs(terrain_xy(-terrain.first));
    float outside = length(max(abs(view.eye.xy) - half_size, 0.0));
    return exp(-land.haze * view.viewer.w * (distance(view.eye.xy, point.xy) - outside));
}

// How far a mark is moved toward the eye for the depth test, in the world. It exceeds the difference between the mark's
// height and the triangles between two samples, or the next level's heights.
float depth_offset(float level, float pixel) {
    return 1.5 * max(terrain.step.x, land.spacing * exp2(level)) + 3.0 * pixel;
}

#endif
