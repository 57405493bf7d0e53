#version 460
// A flat map, and meshes such as structures.
#include "water/chart.glsl"

layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
// For each edge of a mesh's triangle that is a crease, 0 on it and 1 at the opposite corner; else 1.
layout(location = 2) in vec3 creases;
layout(location = 0) out vec3 v_world;
layout(location = 1) out vec4 v_normal_ground;
layout(location = 2) out vec3 v_creases;

const float ABOVE_EVERYTHING = 1e3;

void main() {
    v_world = position;
    // None of it is water in section, so the ground is said to lie above it all.
    v_normal_ground = vec4(normal, ABOVE_EVERYTHING);
    v_creases = creases;
    gl_Position = view.clip_from_world * vec4(v_world, 1.0);
}
