// Deferred shading: from a sample's depth back to the surface.
#ifndef DEFERRED_GLSL
#define DEFERRED_GLSL
#include "view.glsl"

// The point that a sample shows, and its clip-space w.
vec4 unprojected(mat4 world_from_sample, vec2 at, float depth) {
    vec4 homogeneous = world_from_sample * vec4(at, depth, 1.0);
    return vec4(homogeneous.xyz, 1.0) * (1.0 / homogeneous.w);
}

// A step to the next column and to the next row, pushed along the line of sight onto a surface through that point.
mat2x3 footprint_on(mat4 world_from_sample, vec4 point, vec3 normal) {
    mat4 m = world_from_sample;
    mat2x3 steps = mat2x3(m[0].xyz - point.xyz * m[0].w, m[1].xyz - point.xyz * m[1].w) * point.w;
    vec3 toward = toward_viewer(point.xyz);
    return steps - outerProduct(toward * (1.0 / max(dot(normal, toward), 0.01)), normal * steps);
}

#endif
