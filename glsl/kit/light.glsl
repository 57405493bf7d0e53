// The light that all techniques share. `TerrainLight::define` and `TerrainLight::bind` complete a pass that uses it.
#ifndef LIGHT_GLSL
#define LIGHT_GLSL
#include "view.glsl"

// The fractions of the sun and of the sky that the ground sees, then x and y of its sun as 0.5 + 0.5 times each.
uniform sampler2D light_map;

// The light at a point of the ground.
struct Lighting {
    // The unit vector toward the sun, as it is turned there.
    vec3 sun;
    float sun_visibility;
    float sky_visibility;
};

// The light on what is not the ground, such as the block's sides.
Lighting open_lighting() { return Lighting(view.sun, 1.0, 1.0); }

// `on_grid` runs from 0 to 1 across the terrain's cells, from the north-west. `terrain_fraction` gives it for a place.
Lighting lighting_at(vec2 on_grid) {
#if LIGHT_MAP
    vec4 texel = textureLod(light_map, on_grid, 0.0);
    return Lighting(vec3(2.0 * texel.zw - 1.0, view.sun.z), texel.x, texel.y);
#else
    return open_lighting();
#endif
}

vec3 daylight(vec3 normal, Lighting lighting) {
    return daylight(normal, lighting.sun, lighting.sun_visibility, lighting.sky_visibility);
}

#endif
