#version 460
// Transforms a model's vertices for the G-buffer pass, with each object's offset in an exploded view.
// Reads: color, face, normal, parts, position, uv, view.
// Writes: gl_Position, v_color, v_normal, v_surface, v_uv.
#include "patterns/g_buffer.glsl"
#include "view.glsl"

layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 2) in vec3 color;
layout(location = 3) in vec2 uv;
layout(location = 4) in uint face;

layout(location = 0) out vec3 v_normal;
layout(location = 1) flat out uvec2 v_surface;
#if COLORS
layout(location = 2) out vec3 v_color;
layout(location = 3) out vec2 v_uv;
#endif

void main() {
    gl_Position = view.clip_from_world * vec4(position + parts[face].shift, 1.0);
    v_normal = normal;
    v_surface = surface_of(face);
#if COLORS
    v_color = color;
    v_uv = vec2(uv.x, 1.0 - uv.y);
#endif
}
