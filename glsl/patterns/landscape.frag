#version 460
#include "patterns/landscape.glsl"

uniform usampler2D votes;
uniform sampler2D picture;

layout(location = 0) in vec3 v_normal;
layout(location = 1) in vec3 v_place;
layout(location = 0) out uvec2 surface;
#if COLORS
layout(location = 1) out vec4 color;
#endif

// Ids are never mixed. The nine nearest samples vote for theirs, with the weights of a quadratic B-spline, so that
// borders are smooth curves however near they are.
uint elected(vec2 place) {
    vec2 nearest = round(place), off = place - nearest;
    uvec4 candidates = texelFetch(votes, clamp(ivec2(nearest), ivec2(0), ivec2(lie.size) - 1), 0);
    vec2 weights[3] = vec2[](0.5 * (0.5 - off) * (0.5 - off), 0.75 - off * off, 0.5 * (0.5 + off) * (0.5 + off));
    vec4 tally = vec4(0.0);
    for (int bit = 0; bit < 9; bit++) tally += weights[bit % 3].x * weights[bit / 3].y * vec4(candidates >> bit & 1);
    uvec2 winners = mix(candidates.xy, candidates.zw, lessThan(tally.xy, tally.zw));
    tally.xy = max(tally.xy, tally.zw);
    return (tally.x < tally.y ? winners.y : winners.x) >> 9;
}

void main() {
    // A side stands on a line of the map, so its normal is across the way in which that changes.
    vec2 along = dFdx(v_place.xy) * lie.step;
    bool is_side = v_place.z > 0.0;
    surface = with_normal(surface_of(is_side ? lie.sides : elected(v_place.xy)), is_side ? vec3(along.y, -along.x, 1e-20) : v_normal);
#if COLORS
    vec4 texel = texture(picture, (v_place.xy + 0.5) / lie.size);
    color = vec4(texel.rgb, is_side ? 0.0 : texel.a);
#endif
}
