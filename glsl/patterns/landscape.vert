#version 460
// The grid's samples, and after them the same at the foot of the block.
#include "patterns/landscape.glsl"

uniform sampler2D relief;

layout(location = 0) out vec3 v_normal;
// Its column and row, and whether it is at the foot.
layout(location = 1) out vec3 v_place;

void main() {
    ivec2 size = ivec2(lie.size), at = ivec2(gl_VertexIndex % size.x, gl_VertexIndex / size.x);
    bool is_below = at.y >= size.y;
    if (is_below) at.y -= size.y;
    vec4 own = texelFetch(relief, at, 0);
    gl_Position = view.clip_from_world * vec4(lie.origin + at * lie.step, is_below ? BASE : own.w, 1.0);
    v_normal = own.xyz;
    v_place = vec3(at, is_below);
}
