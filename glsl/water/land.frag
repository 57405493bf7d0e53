#version 460
// Lights the land softly, so that it stays behind the water's marks.
#include "water/look.glsl"

uniform sampler2D picture;

layout(location = 0) in vec3 v_world;
layout(location = 1) in vec4 v_normal_ground;
layout(location = 2) in vec3 v_creases;
layout(location = 0) out vec4 color;

void main() {
    vec3 tint = look.land_color, normal = normalize(v_normal_ground.xyz);
#if PICTURE
    tint = texture(picture, v_world.xy * vec2(1.0, -1.0) / (chart.cell * chart.size) + 0.5).rgb;
#endif
    if (v_world.z > v_normal_ground.w + 1e-5) tint = look.shore_color;
    // A mesh may be wound either way.
    if (!gl_FrontFacing) normal = -normal;
    // The light wraps around, so that slopes in shade keep their form, and level ground has its own colour.
    float facing = (dot(normal, view.sun) - view.sun.z) * (1.0 - view.ambient) * 2.4;
    vec3 lit = facing > 0.0 ? mix(tint, vec3(1.0, 0.98, 0.93), min(1.4 * facing, 0.7)) : tint * exp2(facing * vec3(1.15, 1.3, 1.35));
    vec3 pixels = v_creases / max(fwidth(v_creases) * 0.8 * view.supersample, 1e-9);
    color = vec4(mix(lit, 0.6 * look.ink + 0.03, stroke(min(pixels.x, min(pixels.y, pixels.z)), 1.4)), 1.0);
}
