#version 460
// Transforms a flat map, and meshes such as structures.
// Reads: creases, normal, position, view.
// Writes: gl_Position, v_creases, v_normal_ground, v_world.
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
    // land.frag draws the water's cross-section above the z in the last component, and there is none here.
    v_normal_ground = vec4(normal, ABOVE_EVERYTHING);
    v_creases = creases;
    gl_Position = view.clip_from_world * vec4(v_world, 1.0);
}
