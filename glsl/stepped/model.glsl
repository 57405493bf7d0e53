// The space in which steps are built.
//
// xy is a grid's column and row, or a mesh's world position. Height is `u`, counted in intervals so that the
// thresholds are the whole numbers: a point is on level floor(u), whose isovalue is at floor(u) + 0.5.
// A height exactly on a threshold therefore belongs to the level above.
#ifndef MODEL_GLSL
#define MODEL_GLSL
#include "common.glsl"
#include "view.glsl"

uniform Model {
    // world = position * scale + offset
    vec3 scale;
    vec3 offset;
    // The place in the terrain's box, from (0, 0) in the north-west: xy * uv_scale + uv_offset.
    vec2 uv_scale;
    vec2 uv_offset;
    // Samples of a grid; unused for a mesh.
    ivec2 size;
    int levels;
    // As in kit/height_field.glsl.
    vec2 first;
    vec2 whole;
} model;

vec2 model_fraction(vec2 xy) { return (xy + model.first + 0.5) / model.whole; }

struct Point {
    vec2 xy;
    float u;
#if MESH
    vec3 normal;
    vec3 color;
    vec2 uv;
#endif
};

int level_of(Point point) { return int(point.u); }

// `precise` makes every triangle that shares a vertex compute the same bits for it.
vec3 to_world(vec3 position) {
    precise vec3 world = position * model.scale + model.offset;
    return world;
}

vec4 to_clip(vec3 position) {
    vec3 world = to_world(position);
    mat4 m = view.clip_from_world;
    precise vec4 clip = m[0] * world.x + m[1] * world.y + m[2] * world.z + m[3];
    return clip;
}

#endif
