// Square tiles of the chart, on the plane of a level surface.
#include "water/chart.glsl"

layout(push_constant, scalar) uniform Plane {
    // How far it reaches from the world's origin.
    vec2 half_size;
    uvec2 counts;
    // In texels.
    uint side;
} plane;

// A corner of the tiles, in the world. The outermost lie on the plane's edge, wherever the chart ends.
vec3 tile_corner(uvec2 corner) {
    vec2 beyond = 1e9 * (vec2(equal(corner, plane.counts)) - vec2(equal(corner, uvec2(0))));
    vec2 xy = to_world(vec2(corner * plane.side) + beyond, 0.0).xy;
    return vec3(clamp(xy, -plane.half_size, plane.half_size), chart.surface);
}
