#version 460
// Computes the block's shadow on the page, and lists the tiles in which some of it lies beside the block.
// Reads: page, page_draw, terrain, terrain_blocks, terrain_cache, terrain_heights, terrain_streaming.
// Writes: page_draw, page_tiles, result.
#extension GL_EXT_control_flow_attributes : require
#include "kit/height_field.glsl"
#include "kit/light/page.glsl"

layout(local_size_x = TILE, local_size_y = TILE) in;
layout(rgba8) writeonly uniform image2D result;
writeonly buffer PageTiles { uint page_tiles[]; };
struct DrawIndirect { uint vertex_count, instance_count, first_vertex, first_instance; };
buffer PageDraw { DrawIndirect page_draw[]; };

// Rays go to this many points of a sun whose radius is this, in radians.
const int RAYS = 7, STEPS = 28, CONTACT_TAPS = 24;
const float SUN_RADIUS = 0.13, GOLDEN_ANGLE = 2.39996;
// Fainter shadow is dropped, which saves many tiles.
const float FAINTEST = 0.05;

shared uint shows;

// The block's height over the page, which is 0 beside it.
float block_height(vec2 xy) {
    vec2 place = terrain_place(xy);
    vec2 inside = clamp(place, vec2(0.0), vec2(terrain.size) - 1.0);
    float z = terrain_z(ivec2(inside + 0.5));
    return any(bvec2(is_void(z), place != inside)) ? 0.0 : z - page.base;
}

// A point of a spiral that covers the unit disc evenly.
vec2 spiral(int index, int count) {
    return sqrt((index + 0.5) / count) * vec2(cos(GOLDEN_ANGLE * index), sin(GOLDEN_ANGLE * index));
}

// The steps are short near the block, where the shadow is sharp. `t` runs from 0 to 1.
float distance_at(float t) { return page.reach * t * (0.3 + 0.7 * t); }
float t_at(float away) { return (sqrt(0.09 + 2.8 * max(away, 0.0) / max(page.reach, 1e-9)) - 0.3) / 1.4; }

float cast_shadow(vec2 xy) {
    float across = max(length(page.sun.xy), 1e-6), sum = 0.0;
    for (int ray = 0; ray < RAYS; ray++) {
        float sideways = SUN_RADIUS * (2.0 * ray / (RAYS - 1) - 1.0), phase = fract(0.618 * ray + 0.5), shadow = 0.0;
        vec2 heading = (page.sun.xy + sideways * vec2(-page.sun.y, page.sun.x)) / across;
        // Only the steps over the block count, and only while a later one can be darker.
        vec2 per_way = 1.0 / (heading + 1e-12), middle = -xy * per_way, half_way = abs(terrain.origin * per_way);
        vec2 enters = middle - half_way, leaves = middle + half_way;
        float last = min(t_at(min(leaves.x, leaves.y)), 1.0);
        float t = (ceil(STEPS * t_at(max(enters.x, enters.y)) - phase) + phase) / STEPS;
        for (; t < last && 1.0 - t * t > shadow; t += 1.0 / STEPS) {
            float away = distance_at(t), covered = block_height(xy + away * heading) * across / max(away * page.sun.z, 1e-6);
            shadow = max(shadow, smoothstep(0.6, 1.5, covered) * (1.0 - t * t));
        }
        sum += shadow;
    }
    return sum / RAYS;
}

void main() {
    if (gl_LocalInvocationIndex == 0) shows = 0;
    barrier();
    vec2 texel = page.size / float(TILE * TILES), xy = page.corner + (vec2(gl_GlobalInvocationID.xy) + 0.5) * texel;
    float contact = 0.0;
    [[unroll]] for (int tap = 0; tap < CONTACT_TAPS; tap++) {
        contact += sign(block_height(xy + page.contact * spiral(tap, CONTACT_TAPS))) / CONTACT_TAPS;
    }
    float shadow = 1.0;
    if (contact < 0.99) shadow = 1.0 - (1.0 - 0.8 * cast_shadow(xy)) * (1.0 - 1.6 * contact * min(contact, 0.5));
    shadow = max(shadow - FAINTEST, 0.0) / (1.0 - FAINTEST);
    imageStore(result, ivec2(gl_GlobalInvocationID.xy), vec4(shadow));
    if (shadow > 0.004 && contact < 0.99) atomicOr(shows, 1);
    barrier();
    if (gl_LocalInvocationIndex == 0 && shows != 0) {
        page_tiles[atomicAdd(page_draw[0].vertex_count, 6) / 6] = gl_WorkGroupID.y * TILES + gl_WorkGroupID.x;
    }
}
