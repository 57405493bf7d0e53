#version 460
// The paper's tessellation, redone for every triangle in every frame. One invocation can emit only SLABS slabs,
// so further instances of the draw carry on with triangles that cross more levels.
// Reads: blend, blend_map, g_instance, g_point, model, view.
// Writes: gl_Position, v_color, v_face, v_normal_u, v_position, v_uv.
#include "stepped/staircase.glsl"
#define VARYING out
#include "stepped/varyings.glsl"

layout(triangles) in;
layout(triangle_strip, max_vertices = MAX_VERTICES) out;
layout(location = 0) in int g_instance[];
layout(location = 1) in Point g_point[];
// The other built-in outputs would count against the limit on components.
out gl_PerVertex { vec4 gl_Position; };

bool repeat = false;

void emit_once(Point point, vec3 position, int face) {
    SET_VARYINGS(, point, position, face)
    gl_Position = to_clip(position);
    EmitVertex();
}

void emit(Point point, vec3 position, int face) {
    // A repeated first vertex turns the strip over.
    if (repeat) emit_once(point, position, face);
    repeat = false;
    emit_once(point, position, face);
}

void main() {
    Staircase stairs = staircase(g_point[0], g_point[1], g_point[2]);
    int first = g_instance[0] * SLABS, count = min(SLABS, slab_count(stairs) - first);
    if (count <= 0) return;
    repeat = begins_reversed(stairs, first);
    emit_slabs(stairs, first, count);
}
