#version 460
// Transforms a label's ribbon, and flips its text if it would read from right to left.
// Reads: chart, ends, place, uvs, view.
// Writes: gl_Position, v_uv.
#include "water/chart.glsl"

layout(location = 0) in vec3 place;
layout(location = 1) in vec4 ends;
// The texture coordinates, normal and flipped.
layout(location = 2) in vec4 uvs;
layout(location = 0) out vec2 v_uv;

float screen_x(vec2 at) {
    vec4 clip = view.clip_from_world * vec4(to_world(at, place.z + chart.surface), 1.0);
    return clip.x / max(clip.w, 1e-6);
}

void main() {
    v_uv = screen_x(ends.xy) <= screen_x(ends.zw) ? uvs.xy : uvs.zw;
    gl_Position = depth_biased_clip(to_world(place.xy, place.z + chart.surface), 4e-3);
}
