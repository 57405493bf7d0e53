#version 460
// Transforms the vertices that the compute tessellation stored.
// Reads: color, face, model, normal, position, u, uv, view.
// Writes: gl_Position, v_color, v_face, v_normal_u, v_position, v_uv.
#include "stepped/model.glsl"
#define VARYING out
#include "stepped/varyings.glsl"

layout(location = 0) in vec3 position;
layout(location = 1) in int face;
#if MESH
layout(location = 2) in float u;
layout(location = 3) in vec3 normal;
layout(location = 4) in vec3 color;
layout(location = 5) in vec2 uv;
#endif

void main() {
#if MESH
    Point point = Point(position.xy, u, normal, color, uv);
#endif
    SET_VARYINGS(, point, position, face)
    gl_Position = to_clip(position);
}
