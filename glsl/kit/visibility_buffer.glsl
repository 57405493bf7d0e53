// Rasterises the depth of small triangles, one or two for each invocation. Triangles that face away are dropped.
#include "kit/subpixels.glsl"
#include "kit/triangle_list.glsl"

// Edges move outward by this many samples, which closes the cracks toward the large triangles and makes a fill rule
// needless. With SNAPPED their vertex shader uses `snapped_clip`, so far less is enough.
#if SNAPPED
#define MARGIN (1.0 / 2048.0)
#else
#define MARGIN samples.subpixel
#endif

// The bits of each sample's depth, which have the same order as the depths.
buffer Visibility { uint visibility[]; };

// The most samples in the box around what one invocation rasterises.
#ifndef MAX_BOX
#define MAX_BOX 1024.0
#endif

float cross2(vec2 a, vec2 b) { return a.x * b.y - a.y * b.x; }

// In place of a corner's depth: it is before the near plane, or past the far plane, or there is no such corner.
const float TOO_NEAR = 3.0, TOO_FAR = 2.0, NO_CORNER = -1.0;

// A corner's place, where whole numbers are the samples' centres, and its depth.
vec3 corner_at(vec4 clip) {
    vec3 point = clip.xyz * (1.0 / clip.w);
#if SNAPPED
    point.xy = snapped_place(clip) - 0.5;
#else
    point.xy = point.xy * (0.5 * samples.size) + (0.5 * samples.size - 0.5);
#endif
    return vec3(point.xy, clip.z >= clip.w ? TOO_NEAR : clip.z <= 0.0 ? TOO_FAR : point.z);
}

// Draws the triangles (a, d, b) and, with `has_second`, (a, c, d). Returns true if they are left to the hardware instead,
// since they are large or need clipping.
bool rasterise(vec3 a, vec3 b, vec3 c, vec3 d, const bool has_second) {
    vec3 least = min(min(a, b), min(c, d)), most = max(max(a, b), max(c, d));
    vec2 first = max(ceil(least.xy - MARGIN), 0.0), last = min(floor(most.xy + MARGIN), samples.size - 1.0);
    vec2 to_b = b.xy - a.xy, to_c = c.xy - a.xy, to_d = d.xy - a.xy, extent = most.xy - least.xy;
    vec2 areas = vec2(cross2(to_b, to_d), cross2(to_d, to_c));

    bool needs_clipping = most.z >= TOO_FAR, exists = least.z > NO_CORNER;
    bool shows = all(lessThanEqual(first, last)) && max(areas.x, areas.y) > 0.0;
    bool is_large = (extent.x + 1.0) * (extent.y + 1.0) > MAX_BOX;

    // The depth of each triangle, by the sample's distances from the diagonal and from its other edge at `a`.
    vec2 first_slopes = (vec2(b.z, d.z) - a.z) / max(areas.x, 1e-9);
    vec2 second_slopes = (vec2(c.z, d.z) - a.z) / max(areas.y, 1e-9);
    float margin = MARGIN * (extent.x + extent.y);
    vec2 at = first;
    if (exists && shows && !is_large && !needs_clipping) do {
        vec2 offset = at - a.xy;
        float diagonal = cross2(offset, to_d);
        bool is_first = !has_second || diagonal >= 0.0;
        vec2 weights = is_first ? vec2(diagonal, cross2(to_b, offset)) : vec2(-diagonal, cross2(offset, to_c));
        float nearest_edge = min(weights.y, (is_first ? areas.x : areas.y) - weights.x - weights.y);
        if ((has_second ? nearest_edge : min(nearest_edge, weights.x)) >= -margin) {
            float depth = clamp(a.z + dot(weights, is_first ? first_slopes : second_slopes), least.z, most.z);
            atomicMax(visibility[int(at.y) * samples.size.x + int(at.x)], floatBitsToUint(depth));
        }
        at = at.x < last.x ? vec2(at.x + 1.0, at.y) : vec2(first.x, at.y + 1.0);
    } while (at.y <= last.y);
    return exists && (needs_clipping ? least.z < TOO_NEAR : shows && is_large);
}
