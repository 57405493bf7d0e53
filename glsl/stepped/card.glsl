// Shades tops and walls like cut card, for every variant.
#include "stepped/ground.glsl"
#include "stepped/face.glsl"

// `exact` is as `exact_u` gives it.
vec3 shade_step(ShadingPoint point, int face, vec2 exact) {
    SmoothSurface surface = smooth_surface(point);
    bool wall = is_wall(face);
    float level = float(face_level(face)), gamma = gamma_at(point.position.xy, surface.u);
    // Walls take their normals from the height field, so that they curve smoothly from one triangle to the next.
    float tilt = length(surface.normal.xy);
    vec2 downhill = surface.normal.xy / max(tilt, 1e-9);
    vec3 top = normalize(vec3(surface.normal.xy * (1.0 - gamma),
        surface.normal.z < 0.0 ? min(surface.normal.z, -1e-6) : surface.normal.z + 1e-6));
    vec3 normal = wall ? vec3(downhill, 0.0) : top;

    // A step's top is half a level above the threshold that bounds it, so its shadow reaches that much higher.
    float shadow_depth = surface.shadow + 0.5 * gamma - point.position.z;
    Lighting lighting = lighting_at(model_fraction(point.position.xy));
    float sunlit = min(1.0 - shading.shadow * smoothstep(0.0, 0.15, shadow_depth), lighting.sun_visibility);
    // Ambient occlusion at the foot of a wall. The distance to the wall is in wall heights.
    float to_corner = wall
        ? point.position.z + 0.5 - level : (level + 1.0 - surface.u) * abs(surface.normal.z) / max(tilt, 1e-6);
    float sky_visibility = 1.0 - 0.4 * shading.shadow * gamma * exp2(-2.0 * max(to_corner, 0.0));
    // A wall is the edge of the card above it, which is dry at a shore. `&&` would branch: see below.
    bool may_be_wet = any(bvec2(!wall, is_sea_floor(level + 0.5)));
    bool is_wet = all(bvec2(may_be_wet, is_water(point.position.xy, surface.u)));
#if BLENDED
    vec3 from_ramp = ramp_at(mix(surface.u, level + 0.5, gamma), is_wet).rgb;
#else
    vec3 from_ramp = texelFetch(ramp, ivec2(clamp(face_level(face), 0, model.levels - 1), int(is_wet)), 0).rgb;
#endif
    vec3 shaded = albedo(point, from_ramp)
        * daylight(normal, lighting.sun, sunlit, sky_visibility * lighting.sky_visibility);

#if EDGES
    // Tanaka's lines: light where an edge faces the sun, dark where it faces away, thin where the light grazes it.
    float facing = dot(downhill, lighting.sun.xy) / max(length(view.sun.xy), 1e-6);
    float width = shading.edge_width * (0.2 + 0.8 * abs(facing));
    // The smooth gradient hides the grid's cells in the line. The triangle's own gradient keeps the line off flat
    // ground.
    float edge_pixels = (abs(exact.x - level) + 1e-5) / max(min(surface.u_per_pixel, 2.0 * exact.y), 1e-9);
    // A branch here crashes the uniform inlining of Mesa 22's lavapipe.
    float edge = float(!wall) * sign(level) * gamma * stroke(edge_pixels, 2.0 * width);
    shaded = mix(shaded, facing > 0.0 ? mix(shaded, vec3(1.0), 0.4 + 0.5 * sunlit) : shading.line_color, edge);
#endif
    return shaded;
}
