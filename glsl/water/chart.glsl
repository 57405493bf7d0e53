// The chart: the analysis grid and its transform to the world. Its coordinates count texels from the north-west corner.
//
// A globe's grid is two stereographic discs side by side, around the north and the south pole. Each reaches well
// past the equator, and the projection keeps angles, so the flat analysis holds with no seam and no pinch.
#ifndef CHART_GLSL
#define CHART_GLSL
#include "common.glsl"
#include "view.glsl"

uniform Chart {
    vec2 size;
    // A texel's sides in the world; on a globe, at the equator.
    vec2 cell;
    // The chart may have only a region of the terrain. These are the texels across all of it, and the point in its middle.
    vec2 whole;
    vec2 middle;
    // The world's z of a level water surface.
    float surface;
    // Texels per pixel when the whole terrain fills the picture. Marks have their nominal size there.
    float reference;
} chart;

// The signed distance from the shoreline, its unit gradient, and the exact distance D.
uniform sampler2D fields;

vec4 fields_at(vec2 at) { return textureLod(fields, at / chart.size, 0.0); }

const vec3 GLOBE_CENTRE = vec3(0.0, 0.0, 0.5);
const float GLOBE_RADIUS = 0.5;
// Half the side of a disc's square, where the equator has radius 1.
const float DISC = 1.6;

vec2 on_disc(vec3 up, bool south) {
    vec2 flat_point = south ? up.xy / (1.0 - min(up.z, 0.9)) : vec2(up.x, -up.y) / (1.0 + max(up.z, -0.9));
    return (flat_point / (2.0 * DISC) + vec2(south ? 1.5 : 0.5, 0.5)) * chart.size.y;
}

// `z` is the height of the water there, which a globe ignores.
vec3 to_world(vec2 at, float z) {
#if GLOBE
    bool south = at.x > chart.size.y;
    vec2 p = (at / chart.size.y - vec2(south ? 1.5 : 0.5, 0.5)) * 2.0 * DISC;
    vec3 up = vec3(2.0 * p.x, -2.0 * p.y, 1.0 - dot(p, p)) / (1.0 + dot(p, p));
    return GLOBE_CENTRE + GLOBE_RADIUS * (south ? up * vec3(1.0, -1.0, -1.0) : up);
#else
    return vec3((at - chart.middle) * chart.cell * vec2(1.0, -1.0), z);
#endif
}

// The clip position with a depth bias: moved `fraction` of the way to the eye, so that a decal passes the depth test.
vec4 depth_biased_clip(vec3 world, float fraction) {
    return view.clip_from_world * vec4(world + fraction * (view.viewer.xyz - world * view.viewer.w), 1.0);
}

// A surface that is seen at a lower sine than this counts as seen at this one.
const float MIN_SLANT = 0.15;
// Where the signed distance is under this, there is neither water nor shoreline.
const float DRY_DISTANCE = -1.2;

// Texels per finished pixel at a point of a surface that faces `up`, by its distance and its slant.
float texels_per_pixel(vec3 world, vec3 up) {
    // It stays positive behind the camera, since its logarithm is taken.
    float w = max((view.clip_from_world * vec4(world, 1.0)).w, 1e-6);
    float slant = max(abs(dot(up, toward_viewer(world))), MIN_SLANT);
    return view.pixel * w * inversesqrt(slant) / (chart.cell.x * (GLOBE == 1 ? 1.0 + abs(up.z) : 1.0));
}

#endif
