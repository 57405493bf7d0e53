// Silhouettes from depth (Deussen and Strothotte, 2000).
#include "view.glsl"

uniform sampler2D depth_map;

// The values of `depth_step` at which a silhouette begins to show, and at which it has full strength.
const vec2 SILHOUETTE_STEPS = vec2(5.0, 14.0);

// Past the edge of the map the ground counts as near, so that the picture's own edge gets no line.
float depth_at(ivec2 at) {
    ivec2 inside = clamp(at, ivec2(0), textureSize(depth_map, 0) - 1);
    return inside == at ? texelFetch(depth_map, at, 0).x : 1.0;
}

// Depth is linear across a plane, so its second difference measures the depth discontinuity beside a sample. This
// returns the discontinuity in multiples of the width of `reach` samples.
float depth_step(float difference, float depth, int reach) {
    vec3 depth_per_world = vec3(view.clip_from_world[0].z, view.clip_from_world[1].z, view.clip_from_world[2].z);
    float scale = max(view.viewer.w * (depth - difference) + length(depth_per_world), 1e-12);
    return difference * view.supersample / (view.pixel * scale * reach);
}

// The strength of the silhouette on a sample, for lines that are `reach` samples wide.
float silhouette(ivec2 at, float depth, int reach) {
    ivec2 right = ivec2(reach, 0), down = ivec2(0, reach);
    float around = min(depth_at(at + right) + depth_at(at - right), depth_at(at + down) + depth_at(at - down));
    return smoothstep(0.0, 1.0, (depth_step(2.0 * depth - around, depth, reach) - SILHOUETTE_STEPS.x) / (SILHOUETTE_STEPS.y - SILHOUETTE_STEPS.x));
}
