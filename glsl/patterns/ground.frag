#version 460
// Fills the G-buffer with the terrain's top, once for each sample, from a depth prepass. If that is of a COARSE mesh,
// Newton's method moves each sample along its line of sight onto the grid's own triangles, so that no pattern shifts.
// Reads: ground, ground_depths, parts, picture, terrain, terrain_heights, terrain_normals, votes.
// Writes: color, gl_FragDepth, surface.
#include "patterns/g_buffer.glsl"
#include "patterns/votes.glsl"
#include "view.glsl"

uniform sampler2D ground_depths;
uniform sampler2D picture;
uniform Ground {
    // To columns, rows and heights above the lowest, in the source's unit.
    mat4 grid_from_sample;
    // The coarse mesh's largest error in height, where clip-space w is 1.
    float tolerance;
} ground;

layout(location = 0) out uvec2 surface;
#if COLORS
layout(location = 1) out vec4 color;
#endif

// The normals of the grid's triangle at `place`, interpolated as the rasteriser would. A bilinear filter shades large
// cells differently.
vec3 vertex_normal(vec2 place) {
    ivec2 cell = clamp(ivec2(place), ivec2(0), ivec2(terrain.size) - 2);
    vec2 within = clamp(place - vec2(cell), 0.0, 1.0);
    float high = max(within.x, within.y), low = min(within.x, within.y);
    return (1.0 - high) * texelFetch(terrain_normals, cell, 0).xyz
        + (high - low) * texelFetch(terrain_normals, cell + (within.x > within.y ? ivec2(1, 0) : ivec2(0, 1)), 0).xyz
        + low * texelFetch(terrain_normals, cell + 1, 0).xyz;
}

void main() {
    float depth = texelFetch(ground_depths, ivec2(gl_FragCoord.xy), 0).x;
#if COARSE
    if (depth == 0.0) discard;
#endif
    mat4 m = ground.grid_from_sample;
    vec4 homogeneous = m * vec4(gl_FragCoord.xy, depth, 1.0);
    float per_w = 1.0 / homogeneous.w;
    vec3 start = homogeneous.xyz * per_w, point = start, per_depth = (m[2].xyz - start * m[2].w) * per_w;
    // A ray that grazes the ground may miss it, so the search keeps to where the mesh's error can explain the gap.
    float limit = 3.0 * ground.tolerance * abs(per_w) / length(per_depth * vec3(terrain.step / terrain.z_scale, 1.0));
    float change = 0.0;
    vec2 slope;
    // A second step helps where the first crosses into another triangle. Exact depths need only the slope, for colours.
    for (int iteration = 0; iteration < (COARSE == 1 ? 2 : COLORS); iteration++) {
        vec2 cell = clamp(floor(point.xy), vec2(0.0), vec2(terrain.size) - 2.0), within = point.xy - cell;
        vec4 corners = textureGather(terrain_heights, (cell + 1.0) / vec2(terrain.size));
        corners = any(is_void(corners)) ? vec4(point.z) : corners - terrain.lowest;
        slope = within.x > within.y ? corners.zy - corners.wz : corners.yx - corners.xw;
        float above = point.z - corners.w - dot(slope, within);
        change = clamp(change - above / max(per_depth.z - dot(slope, per_depth.xy), 1e-20), -limit, limit);
        if (COARSE == 1) point = start + change * per_depth;
    }
#if COARSE
    gl_FragDepth = clamp(depth + change, 0.5 * depth, 1.0);
#endif
    surface = with_normal(surface_of(majority_face(point.xy)), vertex_normal(point.xy));
#if COLORS
    // A step on the screen, pushed along the line of sight onto the ground.
    vec3 normal = vec3(-slope, 1.0);
    mat2x3 footprint = mat2x3(m[0].xyz - point * m[0].w, m[1].xyz - point * m[1].w) * per_w;
    footprint -= outerProduct(per_depth, normal * footprint) / max(dot(normal, per_depth), 0.05 * abs(per_depth.z) + 1e-20);
    color = textureGrad(picture, terrain_fraction(point.xy),
                        footprint[0].xy / terrain.whole, footprint[1].xy / terrain.whole);
#endif
}
