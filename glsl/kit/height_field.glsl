// The shared terrain. `HeightField::bind` binds all of this, and so does `StreamedHeightField::bind` but for the normal
// map and the rim. A place is a column and a row, counted from the north-west sample.
#ifndef HEIGHT_FIELD_GLSL
#define HEIGHT_FIELD_GLSL
#include "common.glsl"

// Not every device keeps NaN, so a void is a huge negative number, in heights and in all that is made from them.
const float VOID = -3e38;
bool is_void(float height) { return height < -1e38; }
bvec4 is_void(vec4 heights) { return lessThan(heights, vec4(-1e38)); }

// The world's z at the foot of the block's sides.
const float BLOCK_BASE = -0.012;

uniform GridTransform {
    uvec2 size;
    // The first sample in the world, and the step to the next column and row.
    vec2 origin;
    vec2 step;
    // The height at z = 0, and world units per unit of height.
    float lowest;
    float z_scale;
    // If only a region is loaded: its first column and row among all of the terrain's, and the number of those.
    vec2 first;
    vec2 whole;
} terrain;

// In the source's unit. Of a streamed terrain, this is the overview.
uniform sampler2D terrain_heights;
// There after `load_normal_map`.
uniform sampler2D terrain_normals;
// There after `load_sides`: the two samples of each edge around the ground, which has the ground on its left.
readonly buffer TerrainRim { uvec2 terrain_rim[]; };

uniform TerrainStreaming {
    // The overview has the samples at the multiples of 2^overview_level.
    int overview_level;
    int cache_side;
} terrain_streaming;
// The block that each slot of the cache holds whole. Block b can only be in slot b mod the cache's side.
readonly buffer TerrainBlocks { ivec2 terrain_blocks[]; };
readonly buffer TerrainCache { float terrain_cache[]; };

ivec2 terrain_size() { return ivec2(terrain.size); }

// The place of the sample with this index.
ivec2 terrain_sample(uint index) { return ivec2(index % terrain.size.x, index / terrain.size.x); }

vec2 terrain_xy(vec2 place) { return terrain.origin + place * terrain.step; }
vec2 terrain_place(vec2 xy) { return (xy - terrain.origin) / terrain.step; }

// From 0 to 1 across all of the terrain's cells, as pictures and the light map lie on it.
vec2 terrain_fraction(vec2 place) { return (place + terrain.first + 0.5) / terrain.whole; }

// A sample's index in the cache of a streamed terrain, or -1.
int terrain_cache_index(ivec2 place) {
    const int BLOCK_SIDE = 1024;
    ivec2 block = place / BLOCK_SIDE, slot = block % terrain_streaming.cache_side, within = place % BLOCK_SIDE;
    int index = slot.y * terrain_streaming.cache_side + slot.x;
    return terrain_blocks[index] == block ? (index * BLOCK_SIDE + within.y) * BLOCK_SIDE + within.x : -1;
}

// A sample's height in the source's unit, or VOID. Past the edge it repeats the edge.
float terrain_height(ivec2 place) {
    place = clamp(place, ivec2(0), terrain_size() - 1);
#if TERRAIN_STREAMED
    int level = terrain_streaming.overview_level;
    ivec2 texel = place >> level;
    vec2 t = vec2(place - (texel << level)) / float(1 << level);
    if (t != vec2(0.0)) {
        int index = terrain_cache_index(place);
        if (index >= 0) return terrain_cache[index];
        // The overview stands in for a block that has not arrived.
        vec4 around = textureGather(terrain_heights, vec2(texel + 1) / vec2(textureSize(terrain_heights, 0)));
        if (any(is_void(around))) return VOID;
        return mix(mix(around.w, around.z, t.x), mix(around.x, around.y, t.x), t.y);
    }
    place = texel;
#endif
    return texelFetch(terrain_heights, place, 0).x;
}

// The world's z of a sample, or VOID.
float terrain_z(ivec2 place) {
    float height = terrain_height(place);
    return is_void(height) ? VOID : (height - terrain.lowest) * terrain.z_scale;
}

// The same between samples, on the triangles of the full mesh. It is VOID in a cell with a void corner.
float terrain_z(vec2 place) {
    ivec2 cell = clamp(ivec2(place), ivec2(0), max(terrain_size() - 2, 0));
    vec2 t = clamp(place - vec2(cell), 0.0, 1.0);
    vec4 z = vec4(terrain_z(cell), terrain_z(cell + ivec2(1, 0)), terrain_z(cell + ivec2(0, 1)), terrain_z(cell + 1));
    if (any(is_void(z))) return VOID;
    return z.x + dot(t, t.x > t.y ? z.yw - z.xy : z.wz - z.zx);
}

vec3 terrain_position(ivec2 place) { return vec3(terrain_xy(vec2(min(place, terrain_size() - 1))), terrain_z(place)); }

// The change of any height-like image per column and per row. It is one-sided at an edge or a void, and 0 in a void.
vec2 central_differences(sampler2D heights, ivec2 place) {
    float own = texelFetch(heights, place, 0).x;
    ivec2 ahead = min(place + 1, textureSize(heights, 0) - 1), behind = max(place - 1, 0);
    vec4 around = vec4(texelFetch(heights, ivec2(ahead.x, place.y), 0).x,
                       texelFetch(heights, ivec2(place.x, ahead.y), 0).x,
                       texelFetch(heights, ivec2(behind.x, place.y), 0).x,
                       texelFetch(heights, ivec2(place.x, behind.y), 0).x);
    vec4 steps = mix(vec4(ahead - place, place - behind), vec4(0.0), is_void(around));
    around = mix(around, vec4(own), is_void(around));
    return is_void(own) ? vec2(0.0) : (around.xy - around.zw) / max(steps.xy + steps.zw, 1.0);
}

#if !TERRAIN_STREAMED
// A sample's unit normal, from the heights of the moment.
vec3 terrain_normal(ivec2 place) {
    return normalize(vec3(-central_differences(terrain_heights, place) * terrain.z_scale / terrain.step, 1.0));
}
#endif

// The unit normal from the normal map, filtered over about `cells` cells.
vec3 terrain_filtered_normal(vec2 place, float cells) {
    return normalize_or(textureLod(terrain_normals, (place + 0.5) / vec2(terrain.size), log2(max(cells, 1.0))).xyz, UP);
}

// A vertex of a `GroundMesh` or, in a program that is `for_sides`, of the block's sides.
struct TerrainVertex {
    ivec2 place;
    // Whether it is at the foot of a side, under its sample.
    bool is_foot;
    // The unit normal of a side, and zero on the top.
    vec2 outward;
};

// `index` is gl_VertexIndex.
TerrainVertex terrain_vertex(uint index) {
#if TERRAIN_SIDES
    uvec2 edge = terrain_rim[index / 6];
    ivec2 from = terrain_sample(edge.x), to = terrain_sample(edge.y);
    vec2 along = normalize(vec2(to - from) * terrain.step);
    uint corner = 1u << index % 6;
    return TerrainVertex((corner & 0x34u) == 0 ? from : to, (corner & 0x16u) != 0, vec2(along.y, -along.x));
#else
    return TerrainVertex(terrain_sample(index), false, vec2(0.0));
#endif
}

vec3 terrain_position(TerrainVertex point) {
    vec3 top = terrain_position(point.place);
    return vec3(top.xy, point.is_foot ? BLOCK_BASE : top.z);
}

#endif
