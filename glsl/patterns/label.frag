#version 460
// Draws the legend's labels from a signed distance field, in which 0.5 is the outline.
// Reads: letters, v_uv.
// Writes: color.

uniform sampler2D letters;

layout(location = 0) in vec2 v_uv;
layout(location = 1) flat in uint v_face;
layout(location = 0) out vec4 color;

void main() {
    float per_sample = dFdxFine(v_uv.x) * textureSize(letters, 0).x;
    float depth = (texture(letters, v_uv, -1.0).x - 0.5) * 2.0 * SPREAD;
    // A little extra weight keeps the hairlines of small letters.
    color = vec4(0.01, 0.01, 0.01, 1.0) * clamp(0.5 + (depth + 0.45) / per_sample, 0.0, 1.0);
}
