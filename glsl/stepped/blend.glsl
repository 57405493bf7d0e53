// Section 3.3: γ blends from the smooth terrain (0) to the stepped one (1).
//
// γ depends only on a point of the smooth terrain, so all triangles that share a vertex move it alike.
#ifndef BLEND_GLSL
#define BLEND_GLSL
#include "stepped/model.glsl"

uniform Blend {
    float overall;
    // A lens of radius 0 is off. It is in world units.
    vec2 lens_centre;
    float lens_radius;
    float lens_core;
    // γ falls from 1 at distance `near` to 0 at `far`. Equal distances turn that off.
    vec3 eye;
    float near;
    float far;
} blend;
uniform sampler2D blend_map;

float gamma_at(vec2 xy, float u) {
#if BLENDED
    vec3 world = to_world(vec3(xy, u));
    precise float gamma = blend.overall * textureLod(blend_map, xy * model.uv_scale + model.uv_offset, 0.0).x;
    if (blend.lens_radius > 0.0) {
        float rim = max(blend.lens_radius - blend.lens_core, 1e-12);
        gamma *= smoothstep(0.0, 1.0, (distance(world.xy, blend.lens_centre) - blend.lens_core) / rim);
    }
    if (blend.near != blend.far) {
        float along = (distance(world, blend.eye) - blend.far) / (blend.near - blend.far);
        gamma *= smoothstep(0.0, 1.0, along);
    }
    return gamma;
#else
    return 1.0;
#endif
}

// The position of a point as part of `level`, after blending.
vec3 stepped_position(Point point, int level) {
    float isovalue = float(level) + 0.5;
#if BLENDED
    precise float z = isovalue + (point.u - isovalue) * (1.0 - gamma_at(point.xy, point.u));
    return vec3(point.xy, z);
#else
    return vec3(point.xy, isovalue);
#endif
}

#endif
