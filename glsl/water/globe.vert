#version 460
// Emits one full-screen triangle, with the view ray through each point.
// Reads: view.
// Writes: gl_Position, v_direction, v_start.
#include "common.glsl"
#include "view.glsl"

layout(location = 0) out vec3 v_start;
layout(location = 1) out vec3 v_direction;

void main() {
    gl_Position = vec4(gl_VertexIndex == 2 ? 3.0 : -1.0, gl_VertexIndex == 1 ? 3.0 : -1.0, 1.0, 1.0);
    mat4 m = view.clip_from_world;
    if (view.viewer.w == 1.0) {
        v_start = view.eye;
        v_direction = inverse(mat3(m[0].xyw, m[1].xyw, m[2].xyw)) * gl_Position.xyw;
    } else {
        v_start = (inverse(m) * gl_Position).xyz;
        v_direction = -view.viewer.xyz;
    }
}
