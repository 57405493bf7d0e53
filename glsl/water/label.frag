#version 460
// Draws letters from their signed distance field, on a halo that hides the marks under them.
// Reads: letters, style, v_uv, view.
// Writes: color.
#include "water/style.glsl"

uniform sampler2D letters;

layout(location = 0) in vec2 v_uv;
layout(location = 0) out vec4 color;

void main() {
    // 0.5 is the outline.
    vec2 texels = v_uv * vec2(textureSize(letters, 0));
    float per_pixel = 0.5 * (length(dFdxFine(texels)) + length(dFdyFine(texels))) * view.supersample;
    float depth = (texture(letters, v_uv, -1.0).x - 0.5) * 2.0 * SPREAD;
    // A little extra weight keeps the hairlines of small letters.
    float ink = inside(depth / per_pixel + 0.12), halo = 0.92 * smoothstep(-0.95, -0.45, depth / SPREAD);
    color = mix(vec4(style.color, 1.0) * halo, vec4(0.7 * style.ink, 1.0), ink);
}
