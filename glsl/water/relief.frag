#version 460
// Lights the terrain's top by its normal map.
// Reads: chart, light_map, picture, style, terrain, terrain_normals, v_place, v_world, view.
// Writes: color.
#include "kit/height_field.glsl"
#include "water/land.glsl"

layout(location = 0) in vec2 v_world;
layout(location = 1) in vec3 v_place;
layout(location = 0) out vec4 color;

void main() {
    // The mip level comes from the distance. From derivatives it would jump from one tiny triangle to the next.
    vec3 normal = terrain_filtered_normal(v_place.xy, v_place.z);
    Lighting lighting = lighting_at((v_place.xy + 0.5) / vec2(terrain.size));
    color = vec4(light_land(land_tint(v_world), normal, lighting), 1.0);
}
