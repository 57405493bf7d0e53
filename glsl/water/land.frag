#version 460
// Shades a flat map, the block's sides, and meshes with lines on their creases.
// Reads: chart, picture, style, v_creases, v_normal_ground, v_world, view.
// Writes: color.
#include "water/land.glsl"

layout(location = 0) in vec3 v_world;
layout(location = 1) in vec4 v_normal_ground;
layout(location = 2) in vec3 v_creases;
layout(location = 0) out vec4 color;

void main() {
    // A mesh may be wound either way.
    vec3 normal = normalize_or(v_normal_ground.xyz, UP) * (gl_FrontFacing ? 1.0 : -1.0);
    vec3 land = light_land(land_tint(v_world.xy), normal, open_lighting());
    // The water's cross-section is translucent, so it is not shaded.
    if (v_world.z > v_normal_ground.w + 1e-5) land = 0.85 * style.shore_color;
    vec3 pixels = v_creases / max(fwidthFine(v_creases) * 0.8 * view.supersample, 1e-9);
    color = vec4(mix(land, 0.6 * style.ink + 0.03, stroke(min(pixels.x, min(pixels.y, pixels.z)), 1.4)), 1.0);
}
