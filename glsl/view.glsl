// The camera and light. The world has x east, y north and z up; the terrain's longer side is 1 long.
#ifndef VIEW_GLSL
#define VIEW_GLSL
#include "common.glsl"

// The direction toward the viewer at a point p is viewer.xyz - p * viewer.w, in either projection. `pixel` is the side
// of one pixel of the finished picture, in the world, where clip.w is 1. `map_pixel` is the same in a map of the
// whole terrain, whatever the camera.
#define VIEW_FIELDS \
    mat4 clip_from_world; \
    vec3 eye; \
    vec4 viewer; \
    vec3 sun; \
    float ambient; \
    float pixel; \
    float map_pixel; \
    float supersample;

uniform View { VIEW_FIELDS } view;

vec3 toward_viewer(vec3 point) { return normalize_or(view.viewer.xyz - point * view.viewer.w, UP); }

// Light on a matte surface, scaled so that level ground in the sun shows its own colour.
// `sun_visibility` and `sky_visibility` are the fractions of the sun and of the sky that the point sees.
vec3 daylight(vec3 normal, vec3 sun, float sun_visibility, float sky_visibility) {
    const vec3 SKY_TINT = vec3(0.93, 0.99, 1.1);
    vec3 sky = view.ambient * SKY_TINT;
    float facing = max(dot(normal, sun), 0.0) / max(sun.z, 0.5);
    // Slopes that face the sun are only a little brighter, or pale colours would burn out.
    facing = min(facing, 0.6 + 0.4 * facing);
    return sky * sky_visibility * (0.8 + 0.2 * normal.z) + max(1.0 - sky, 0.0) * facing * sun_visibility;
}

vec3 daylight(vec3 normal, float sun_visibility, float sky_visibility) {
    return daylight(normal, view.sun, sun_visibility, sky_visibility);
}

#endif
