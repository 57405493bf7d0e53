#version 460
// Plain land, its cut sides, and structures.
#include "water/chart.glsl"

layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
// 0, but for the sides of the block: 1 at a top that rises with the water, 0.5 at one that does not, and at a foot its z.
// A side of water alone has 3 at its top, and 2 at its foot, which sinks to the lowest ground where it is wet.
layout(location = 2) in float floats;
// For each edge of a mesh's triangle that is a crease, 0 on it and 1 at the opposite corner; else 1.
layout(location = 3) in vec3 creases;
layout(location = 0) out vec3 v_world;
layout(location = 1) out vec4 v_normal_ground;
layout(location = 2) out vec3 v_creases;

void main() {
    v_world = vec3(position.xy, floats == 1.0 || floats == 3.0 ? max(position.z, chart.surface) : position.z);
    v_normal_ground = vec4(normal, floats == 0.0 ? 1e3 : floats >= 2.0 ? -1.0 : position.z);
    v_creases = creases;
    // The foot of a side carries the ground's height too, and goes down to the base.
    if (floats < 0.0) v_world.z = floats;
    if (floats == 2.0 && position.z < chart.surface) v_world.z = 0.0;
    gl_Position = view.clip_from_world * vec4(v_world, 1.0);
}
