#version 460
// Fills the G-buffer from the depth and colour that another technique has drawn, and looks up the ids there.
// Reads: depth_map, drawn, parts, push constants, terrain, votes.
// Writes: color, surface.
#include "patterns/g_buffer.glsl"
#include "patterns/votes.glsl"

uniform sampler2D depth_map;
uniform sampler2D drawn;
layout(push_constant, scalar) uniform Drape { mat4 world_from_sample; } drape;

layout(location = 0) out uvec2 surface;
layout(location = 1) out vec4 color;

// Steeper ground than this is a wall, which gets no pattern.
const float MIN_NORMAL_Z = 0.2;

vec3 point_at(ivec2 at) {
    float depth = texelFetch(depth_map, clamp(at, ivec2(0), textureSize(depth_map, 0) - 1), 0).x;
    vec4 point = drape.world_from_sample * vec4(vec2(at) + 0.5, max(depth, 1e-9), 1.0);
    return point.xyz / point.w;
}

// A one-sided difference for the normal. At an edge, the neighbour with the smaller change in height lies on the same
// surface.
vec3 step_along(ivec2 at, vec3 point, ivec2 direction) {
    vec3 ahead = point_at(at + direction) - point, behind = point - point_at(at - direction);
    bool is_first = any(lessThan(at - direction, ivec2(0)));
    bool is_last = any(greaterThanEqual(at + direction, textureSize(depth_map, 0)));
    return is_first || !is_last && abs(ahead.z) < abs(behind.z) ? ahead : behind;
}

void main() {
    ivec2 at = ivec2(gl_FragCoord.xy);
    if (texelFetch(depth_map, at, 0).x == 0.0) discard;
    vec3 point = point_at(at), normal = cross(step_along(at, point, ivec2(0, 1)), step_along(at, point, ivec2(1, 0)));
    // Steps to the background are so long that the square of this would overflow.
    normal = normalize_or(normal / max(dot(abs(normal), vec3(1.0)), 1e-30), vec3(0.0));
    if (normal.z <= MIN_NORMAL_Z) discard;
    surface = with_normal(surface_of(majority_face(terrain_place(point.xy))), normal);
    // What is transparent counts as white paper.
    vec4 under = texelFetch(drawn, at, 0);
    color = vec4(under.rgb + 1.0 - under.a, 1.0);
}
