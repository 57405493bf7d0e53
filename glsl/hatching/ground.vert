#version 460
// The grid's samples, and after them the same at the foot of the block.
#include "hatching/land.glsl"

void main() {
    ivec2 size = ivec2(land.size), at = ivec2(gl_VertexIndex % size.x, gl_VertexIndex / size.x);
    bool is_below = at.y >= size.y;
    if (is_below) at.y -= size.y;
    vec3 point = ground_at(at, texelFetch(heights, at, 0)).xyz;
    gl_Position = view.clip_from_world * vec4(point.xy, is_below ? BASE : point.z, 1.0);
}
