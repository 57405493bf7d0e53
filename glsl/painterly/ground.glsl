// The terrain's maps, its levels of detail and its colour in the light.
// Places are a grid's columns and rows. Level l keeps the samples at multiples of 2^l.
#ifndef GROUND_GLSL
#define GROUND_GLSL
#include "common.glsl"
#include "view.glsl"
#include "kit/heights.glsl"

uniform Ground {
    ivec2 size;
    // The first sample in the world, and the step to the next column and row.
    vec2 origin;
    vec2 cell;
    // The overview holds the whole terrain at this level. Finer samples are in the cache.
    int overview_level;
    ivec2 overview_size;
    int cache_side;
    // One over the distance at which level 1 begins (1 / dt).
    float thinning;
    vec3 haze_color;
    float haze;
    float far;
} ground;

// 64 samples of a tile, or a patch of 8 x 8 of its cells.
struct Chunk {
    ivec2 corner;
    int level;
    // The tile has 2^side_log samples a side at its level.
    int side_log;
    uint zone;
    // How far the view leans from the nearest axis of the grid.
    float lean;
    // Which of the tile's chunks it is.
    int number;
};

readonly buffer Chunks { Chunk chunks[]; };
readonly buffer OverviewHeights { float overview_heights[]; };
uniform sampler2D overview_colors;
// The normal's x and y, then the downhill direction.
uniform sampler2D overview_shapes;

#if STREAMED
// The block that each slot holds whole. Block b can only be in slot b mod the cache's side.
readonly buffer Blocks { ivec2 blocks[]; };
readonly buffer CachedHeights { float cached_heights[]; };
readonly buffer CachedColors { uint cached_colors[]; };
readonly buffer CachedShapes { uint cached_shapes[]; };

// A sample's index in the cache, or -1.
int find_cached(ivec2 place) {
    ivec2 block = place / BLOCK, slot = block % ground.cache_side, within = place % BLOCK;
    int index = slot.y * ground.cache_side + slot.x;
    return blocks[index] == block ? (index * BLOCK + within.y) * BLOCK + within.x : -1;
}
#endif

float overview_height(ivec2 texel) {
    texel = min(texel, ground.overview_size - 1);
    return overview_heights[texel.y * ground.overview_size.x + texel.x];
}

// VOID in a void.
float height_at(ivec2 place) {
    place = clamp(place, ivec2(0), ground.size - 1);
    ivec2 texel = place >> ground.overview_level;
#if STREAMED
    vec2 share = vec2(place - (texel << ground.overview_level)) / float(1 << ground.overview_level);
    if (share != vec2(0.0)) {
        int index = find_cached(place);
        if (index >= 0) return cached_heights[index];
        // The overview stands in for a block that has not arrived.
        vec4 around = vec4(overview_height(texel), overview_height(texel + ivec2(1, 0)),
                           overview_height(texel + ivec2(0, 1)), overview_height(texel + 1));
        if (any(is_void(around))) return VOID;
        return mix(mix(around.x, around.y, share.x), mix(around.z, around.w, share.x), share.y);
    }
#endif
    return overview_height(texel);
}

vec3 point_at(ivec2 place) {
    return vec3(ground.origin + vec2(min(place, ground.size - 1)) * ground.cell, height_at(place));
}

// 1 in parallel projection.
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
};

// The maps at a place, filtered to suit a level.
Surface surface_at(ivec2 place, float level) {
    place = min(place, ground.size - 1);
    vec2 at = (vec2(place) / float(1 << ground.overview_level) + 0.5) / vec2(ground.overview_size);
    float lod = level - float(ground.overview_level);
    vec3 color = textureLod(overview_colors, at, lod).rgb;
    vec4 shape = textureLod(overview_shapes, at, lod);
#if STREAMED
    int index = lod < 0.0 ? find_cached(place) : -1;
    if (index >= 0) {
        color = mix(color, unpackUnorm4x8(cached_colors[index]).rgb, min(-lod, 1.0));
        shape = mix(shape, unpackUnorm4x8(cached_shapes[index]), min(-lod, 1.0));
    }
#endif
    shape = (255.0 * shape - 128.0) / 127.0;
    return Surface(color, vec3(shape.xy, sqrt(max(1.0 - dot(shape.xy, shape.xy), 0.01))), shape.zw);
}

// In sRGB, as a painter mixes it: warm lights, cool shadows, and the air's colour with distance.
vec3 lit_color(Surface surface, vec3 point) {
    float sun = smoothstep(-0.1, 1.1, dot(surface.normal, view.sun) / max(view.sun.z + 0.2, 0.55));
    vec3 shade = (0.25 + 0.75 * view.ambient) * (surface.color * vec3(0.66, 0.76, 0.92) + vec3(0.06, 0.07, 0.19));
    vec3 color = mix(shade, surface.color * vec3(1.1, 1.05, 0.93) + vec3(0.03, 0.02, 0.0), sun);
    return mix(color, ground.haze_color, 1.0 - exp(-ground.haze * view.viewer.w * distance_to(point)));
}

#endif
