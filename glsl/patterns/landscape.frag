#version 460
// Fills the G-buffer with the terrain's top or the block's sides.
// Reads: parts, picture, push constants, terrain, v_normal, v_place, votes.
// Writes: color, surface.
#include "patterns/g_buffer.glsl"
#include "patterns/votes.glsl"

uniform sampler2D picture;
layout(push_constant, scalar) uniform Sides { uint face; } sides;

layout(location = 0) in vec3 v_normal;
layout(location = 1) in vec2 v_place;
layout(location = 0) out uvec2 surface;
#if COLORS
layout(location = 1) out vec4 color;
#endif

void main() {
#if TERRAIN_SIDES
    surface = with_normal(surface_of(sides.face), v_normal);
#else
    surface = with_normal(surface_of(majority_face(v_place)), v_normal);
#endif
#if COLORS && TERRAIN_SIDES
    color = vec4(0.0);
#elif COLORS
    color = texture(picture, terrain_fraction(v_place));
#endif
}
