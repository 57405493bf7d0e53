// Lights the land softly, so that it does not compete with the water's marks.
#include "kit/light.glsl"
#include "water/style.glsl"

uniform sampler2D picture;

// `across` and `down` are how far the place moves from one sample to the next.
vec3 land_tint(vec2 world, vec2 across, vec2 down) {
#if PICTURE
    vec2 scale = vec2(1.0, -1.0) / (chart.cell * chart.whole);
    return textureGrad(picture, world * scale + 0.5, across * scale, down * scale).rgb;
#else
    return style.land_color;
#endif
}

vec3 land_tint(vec2 world) { return land_tint(world, dFdxFine(world), dFdyFine(world)); }

// Wrap lighting: slopes in shade keep their form, and flat ground has exactly its own colour.
vec3 light_land(vec3 tint, vec3 normal, Lighting lighting) {
    float sunlit = dot(normal, lighting.sun);
    sunlit = min(sunlit, sunlit * lighting.sun_visibility);
    float facing = (sunlit - view.sun.z) * (1.0 - view.ambient) * 2.4 - 0.7 * (1.0 - lighting.sky_visibility);
    return facing > 0.0
        ? mix(tint, vec3(1.0, 0.98, 0.93), min(1.4 * facing, 0.7)) : tint * exp2(facing * vec3(1.15, 1.3, 1.35));
}
