// Looks up the face, and so the id, at a place on the grid.
#include "kit/height_field.glsl"

uniform usampler2D votes;

// Ids are never interpolated. The nine nearest samples vote for theirs, with the weights of a quadratic B-spline, so
// that borders are smooth curves at any magnification.
uint majority_face(vec2 place) {
    vec2 nearest = round(place), off = place - nearest;
    uvec4 candidates = texelFetch(votes, clamp(ivec2(nearest), ivec2(0), terrain_size() - 1), 0);
    vec2 weights[3] = vec2[](0.5 * (0.5 - off) * (0.5 - off), 0.75 - off * off, 0.5 * (0.5 + off) * (0.5 + off));
    vec4 tally = vec4(0.0);
    for (int bit = 0; bit < 9; bit++) tally += weights[bit % 3].x * weights[bit / 3].y * vec4(candidates >> bit & 1);
    uvec2 winners = mix(candidates.xy, candidates.zw, lessThan(tally.xy, tally.zw));
    tally.xy = max(tally.xy, tally.zw);
    return (tally.x < tally.y ? winners.y : winners.x) >> 9;
}
