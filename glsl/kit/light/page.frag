#version 460
// Draws the block's shadow on the page as a tone or, with HATCHED, as level strokes that are wider where it is darker.
// Reads: page_ink, page_map, v_clip, v_on_map, view.
// Writes: color.
#include "view.glsl"
#include "kit/light/page.glsl"
#include "kit/line.glsl"
#include "kit/random.glsl"

uniform sampler2D page_map;

layout(location = 0) in vec2 v_on_map;
layout(location = 1) in vec3 v_clip;
layout(location = 0) out vec4 color;

// The distance between hatches, in their widths.
const float PITCH = 3.2;

void main() {
    // It fades out before the picture's edge can cut it.
    vec2 on_picture = v_clip.xy / v_clip.z, fade = smoothstep(0.0, 0.08, 1.0 - abs(on_picture));
    float shadow = textureLod(page_map, v_on_map, 0.0).x * fade.x * fade.y;
#if HATCHED
    float pitch = PITCH * page_ink.width, pixels = on_picture.y * page_ink.half_height;
    float line = round(pixels / pitch), threshold = 0.12 + 0.3 * random4(ivec2(line), 1).x;
    float width = page_ink.width * min(2.0 * page_ink.opacity, 1.5) * clamp(3.0 * (shadow - threshold), 0.0, 1.0);
    float coverage = stroke(abs(pixels - line * pitch), width);
#else
    float coverage = page_ink.opacity * shadow;
#endif
    // The eye judges the tone, and the canvas blends linear light.
    color = vec4(page_ink.ink, 1.0) * coverage * (2.0 - coverage);
}
