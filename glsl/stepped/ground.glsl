// The smooth terrain under a fragment, from a grid's images or a mesh's attributes.
// For a mesh, include varyings.glsl first.
#ifndef GROUND_GLSL
#define GROUND_GLSL
#include "stepped/shading.glsl"

// A point of the model, and the screen-space derivatives of its xy per sample.
struct ShadingPoint {
    vec3 position;
    vec2 across, down;
};

ShadingPoint shading_point(vec3 position) {
    return ShadingPoint(position, dFdxFine(position.xy), dFdyFine(position.xy));
}

// The change of u across one output pixel, where its gradient is `slope`.
float change_per_pixel(ShadingPoint point, vec2 slope) {
    return length(vec2(dot(slope, point.across), dot(slope, point.down))) * view.supersample;
}

struct SmoothSurface {
    float u;
    vec3 normal;
    // The change of u across one output pixel, by the smooth gradient.
    float u_per_pixel;
    // Points below this u are in shadow.
    float shadow;
};

SmoothSurface smooth_surface(ShadingPoint point) {
#if MESH
    vec3 normal = normalize_or(gl_FrontFacing ? v_normal_u.xyz : -v_normal_u.xyz, UP);
    return SmoothSurface(v_normal_u.w, normal, 1e30, -1.0);
#else
    vec4 texel = textureLod(relief, (point.position.xy + 0.5) / vec2(model.size), 0.0);
    return SmoothSurface(texel.x, normalize(vec3(-texel.yz * model.scale.z / model.scale.xy, 1.0)),
        change_per_pixel(point, texel.yz), texel.w);
#endif
}

// u on the input triangle itself, which is where the cuts are, and its change across one finished pixel.
vec2 exact_u(ShadingPoint point) {
#if MESH
    float u = v_normal_u.w;
    return vec2(u, length(vec2(dFdxFine(u), dFdyFine(u))) * view.supersample);
#else
    vec2 cell = clamp(floor(point.position.xy), vec2(0.0), vec2(model.size - 2)), within = point.position.xy - cell;
    vec4 corners = cell_corners(ivec2(cell));
    vec2 slope = triangle_slope(corners, within);
    return vec2(corners.w + dot(slope, within), change_per_pixel(point, slope));
#endif
}

// The surface's own colour if it has one, else `from_ramp`.
vec3 albedo(ShadingPoint point, vec3 from_ramp) {
    vec3 color = vec3(1.0);
#if PICTURE && MESH
    color = texture(picture, vec2(v_uv.x, 1.0 - v_uv.y)).rgb;
#elif PICTURE
    vec2 size = vec2(model.size);
    color = textureGrad(picture, (point.position.xy + 0.5) / size, point.across / size, point.down / size).rgb;
#elif !COLORED
    color = from_ramp;
#endif
#if COLORED
    color *= v_color;
#endif
    return color;
}

#endif
