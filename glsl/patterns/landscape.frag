#version 460
#include "patterns/landscape.glsl"
#include "patterns/votes.glsl"

uniform sampler2D picture;

layout(location = 0) in vec3 v_normal;
layout(location = 1) in vec3 v_place;
layout(location = 0) out uvec2 surface;
#if COLORS
layout(location = 1) out vec4 color;
#endif

void main() {
    // A side stands on a line of the map, so its normal is across the way in which that changes.
    vec2 along = dFdxFine(v_place.xy) * lie.step;
    bool is_side = v_place.z > 0.0;
    surface = with_normal(surface_of(is_side ? lie.sides : elected(v_place.xy)), is_side ? vec3(along.y, -along.x, 1e-20) : v_normal);
#if COLORS
    vec4 texel = texture(picture, (v_place.xy + 0.5) / lie.size);
    color = vec4(texel.rgb, is_side ? 0.0 : texel.a);
#endif
}
