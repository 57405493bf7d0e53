#version 460
// Draws isolines at the isovalues, and one colour for each band between them.
// Reads: field, light_map, model, picture, ramp, relief, shading, v_color, v_normal_u, v_position, v_uv, view,
//   water_field.
// Writes: color.
#include "common.glsl"
#define VARYING in
#include "stepped/varyings.glsl"
#include "stepped/ground.glsl"

layout(location = 0) out vec4 color;

void main() {
    ShadingPoint point = shading_point(v_position);
    vec2 exact = exact_u(point);
    vec3 shaded = albedo(point, ramp_at(floor(exact.x - 0.5) + 1.0, is_water(v_position.xy, exact.x)).rgb);
#if !FLAT
    SmoothSurface surface = smooth_surface(point);
    Lighting lighting = lighting_at(model_fraction(v_position.xy));
    float sunlit = 1.0 - shading.shadow * smoothstep(-0.3, 0.3, surface.shadow - surface.u);
    lighting.sun_visibility = min(lighting.sun_visibility, sunlit);
    shaded *= daylight(surface.normal, lighting);
#endif
    bool is_index = shading.index_every > 0
        && (max(int(exact.x), 0) + shading.index_offset) % max(shading.index_every, 1) == 0;
    float width = shading.line_width * (is_index ? 2.0 : 1.0);
    // Flat ground exactly at an isovalue gets no line.
    float pixels = (abs(fract(exact.x) - 0.5) + 1e-5) / max(exact.y, 1e-9);
    // Lines too close to tell apart thin out, so that cliffs do not turn black.
    width = min(width, (is_index ? 1.0 : 0.35) / max(exact.y, 1e-9));
    color = vec4(mix(shaded, shading.line_color, stroke(pixels, width)), 1.0);
}
