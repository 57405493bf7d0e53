#version 460
// Lights the terrain's top by its normal map: with DEFERRED once for each sample, from its depth.
// Reads: chart, depth_map, light_map, picture, push constants, style, terrain, terrain_normals, unprojection, v_point,
//   view.
// Writes: color.
#include "kit/deferred.glsl"
#include "kit/height_field.glsl"
#include "water/land.glsl"
#include "water/setback.glsl"

#if DEFERRED
uniform sampler2D depth_map;
uniform Unprojection { mat4 world_from_sample; } unprojection;
#else
layout(location = 0) in vec3 v_point;
#endif
layout(location = 0) out vec4 color;

void main() {
#if DEFERRED
    mat4 m = unprojection.world_from_sample;
    vec4 world = unprojected(m, gl_FragCoord.xy, texelFetch(depth_map, ivec2(gl_FragCoord.xy), 0).x);
#if SET_BACK
    world.xyz += setback_at(world.xyz, world.w);
#endif
    vec3 point = vec3((world.xy - terrain.origin) * (1.0 / terrain.step), world.w);
#else
    vec3 point = v_point;
#endif
    // The mip level comes from the distance. From derivatives it would jump from one tiny triangle to the next.
    float cells = point.z * (view.pixel / (view.supersample * sqrt(abs(terrain.step.x * terrain.step.y))));
    vec3 normal = terrain_filtered_normal(point.xy, cells), tint = style.land_color;
#if PICTURE && DEFERRED
    mat2x3 footprint = footprint_on(m, world, normal);
    tint = land_tint(world.xy, footprint[0].xy, footprint[1].xy);
#elif PICTURE
    tint = land_tint(terrain_xy(point.xy));
#endif
    color = vec4(light_land(tint, normal, lighting_at(terrain_fraction(point.xy))), 1.0);
}
