#version 460
// Fills the G-buffer with a model's faces, normals and colours.
// Reads: picture, v_color, v_normal, v_surface, v_uv.
// Writes: color, surface.
#include "patterns/g_buffer.glsl"

uniform sampler2D picture;

layout(location = 0) in vec3 v_normal;
layout(location = 1) flat in uvec2 v_surface;
layout(location = 0) out uvec2 surface;
#if COLORS
layout(location = 2) in vec3 v_color;
layout(location = 3) in vec2 v_uv;
layout(location = 1) out vec4 color;
#endif

void main() {
    // Files do not always agree on which side of a face is out.
    surface = with_normal(v_surface, gl_FrontFacing ? v_normal : -v_normal);
#if PICTURE
    color = vec4(v_color * texture(picture, v_uv).rgb, 1.0);
#elif COLORS
    color = vec4(v_color, 1.0);
#endif
}
