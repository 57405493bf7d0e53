// The terrain's maps, its LOD function and its lighting. A place is a column and row of the grid. Level l keeps the
// samples at multiples of 2^l.
#ifndef GROUND_GLSL
#define GROUND_GLSL
#include "common.glsl"
#include "view.glsl"
#include "kit/height_field.glsl"
#include "kit/light.glsl"

uniform Ground {
    // One over the distance at which level 1 begins (1 / dt).
    float thinning;
    vec3 haze_color;
    float haze;
    float far;
    // The world's z of a sea that is painted at its surface, or 0, and that of the summit.
    float sea;
    float top;
    float reflections;
} ground;

// 64 samples of a tile, or a patch of 8 x 8 of its cells.
struct Chunk {
    ivec2 corner;
    int level;
    // The tile has 2^side_log samples a side at its level.
    int side_log;
    uint zone;
    // Which of the tile's chunks it is.
    int number;
};

readonly buffer Chunks { Chunk chunks[]; };
uniform sampler2D overview_colors;
// The normal's x and y, then the downhill direction.
uniform sampler2D overview_shapes;

// The same for the blocks in the height field's cache.
readonly buffer CachedColors { uint cached_colors[]; };
readonly buffer CachedShapes { uint cached_shapes[]; };

// The distance from the eye, which is 1 in parallel projection.
float distance_to(vec3 point) {
    return length(view.viewer.xyz - point * view.viewer.w);
}

// l = log2(1 + d / dt)
float level_at(vec3 point) {
    return log2(1.0 + distance_to(point) * ground.thinning);
}

struct Surface {
    vec3 color;
    vec3 normal;
    // Its length grows from 0 on level ground toward 1.
    vec2 downhill;
    // 1 on water, and 0 on land.
    float water;
};

// The maps at a place, filtered for the LOD `level`.
Surface surface_at(ivec2 place, float level) {
    place = min(place, terrain_size() - 1);
    vec2 at = (vec2(place) / float(1 << terrain_streaming.overview_level) + 0.5)
        / vec2(textureSize(overview_colors, 0));
    float lod = level - float(terrain_streaming.overview_level);
    vec4 color = textureLod(overview_colors, at, lod);
    vec4 shape = textureLod(overview_shapes, at, lod);
#if TERRAIN_STREAMED
    int index = lod < 0.0 ? terrain_cache_index(place) : -1;
    if (index >= 0) {
        color = mix(color, unpackUnorm4x8(cached_colors[index]), min(-lod, 1.0));
        shape = mix(shape, unpackUnorm4x8(cached_shapes[index]), min(-lod, 1.0));
    }
#endif
    shape = (255.0 * shape - 128.0) / 127.0;
    return Surface(color.rgb, vec3(shape.xy, sqrt(max(1.0 - dot(shape.xy, shape.xy), 0.01))), shape.zw, 1.0 - color.a);
}

// The lit colour in sRGB: warm in the light, cool in shadow, and blended into the haze with distance.
vec3 lit_color(Surface surface, vec3 point) {
    Lighting lighting = lighting_at(terrain_fraction(terrain_place(point.xy)));
    float sun = lighting.sun_visibility
        * smoothstep(-0.1, 1.1, dot(surface.normal, lighting.sun) / max(view.sun.z + 0.2, 0.55));
    vec3 shade = (0.25 + 0.75 * view.ambient * lighting.sky_visibility)
        * (surface.color * vec3(0.66, 0.76, 0.92) + vec3(0.06, 0.07, 0.19));
    vec3 color = mix(shade, surface.color * vec3(1.1, 1.05, 0.93) + vec3(0.03, 0.02, 0.0), sun);
    return mix(color, ground.haze_color, 1.0 - exp(-ground.haze * view.viewer.w * distance_to(point)));
}

#endif
