#version 460
// Each invocation walks the triangles of its sample's bin in their order. It tests depth, runs the draw's fragment
// shader, and blends. An opaque shader runs only once, for the triangle that is left on top.
// Reads: raster_batch, raster_bins, raster_color_0, raster_color_1, raster_depth, raster_listed, raster_triangles.
// Writes: raster_color_0, raster_color_1, raster_depth.
#include "gpu/raster/batch.glsl"
#include "gpu/raster/stored.glsl"
#include "gpu/raster/target.glsl"
#include "gpu/raster/fragment.glsl"
#define main raster_main
#include "the draw's shader"
#undef main

layout(local_size_x = 8, local_size_y = 8) in;

readonly buffer RasterBins { uint raster_bins[]; };
readonly buffer RasterListed { uint raster_listed[]; };

// Where a walk through a bin stands: the bits that it has not taken yet, and the triangles of the last one.
struct RasterWalk {
    uint start;
    int summary_index;
    uint summary, word_index, word, next, end;
};

struct RasterHit {
    uint number;
    RasterTriangle triangle;
    mat3 edges;
    float depth;
};

uint raster_take_lowest(inout uint bits) {
    uint lowest = findLSB(bits);
    bits &= bits - 1;
    return lowest;
}

// Whether any triangle is left.
bool raster_advance(inout RasterWalk walk) {
#if RASTER_BINNED
    if (walk.next == walk.end) {
        if (walk.word == 0) {
            while (walk.summary == 0 && walk.summary_index < int(RASTER_SUMMARY) - 1) {
                walk.summary = raster_bins[walk.start + ++walk.summary_index];
            }
            if (walk.summary == 0) return false;
            walk.word_index = 32 * walk.summary_index + raster_take_lowest(walk.summary);
            walk.word = raster_bins[walk.start + RASTER_SUMMARY + walk.word_index];
        }
        walk.next = (32 * walk.word_index + raster_take_lowest(walk.word)) * raster_draw.per_bit;
        walk.end = min(walk.next + raster_draw.per_bit, raster_draw.triangles);
    }
#endif
    return walk.next < walk.end;
}

bool raster_passes(float depth, float stored) {
    return RASTER_TESTS_DEPTH == 0 || (RASTER_MASKS == 1 ? depth < stored : depth >= stored);
}

// Finds the next triangle that covers a sample, and that passes the depth test unless its shader sets the depth.
bool raster_find(inout RasterWalk walk, ivec2 at, float stored_depth, out RasterHit hit) {
    bool is_hit = false;
    while (!is_hit && raster_advance(walk)) {
        // Most of the triangles that share a bit lie elsewhere.
        uvec4 texel;
        bool is_outside;
        do {
            hit.number = walk.next++;
            texel = raster_field(hit.number, RASTER_BOX);
            is_outside = any(lessThan(ivec4(at, raster_box(texel).zw), ivec4(raster_box(texel).xy, at)));
        } while (is_outside && walk.next < walk.end);
        if (is_outside) continue;
        hit.triangle = raster_stored(hit.number, texel);
        hit.edges = raster_edges(hit.triangle, at + 0.5);
        // The top-left rule: a sample on an edge counts as if it lay a little to the right, or else below.
        vec3 sides = mix(hit.edges[1], hit.edges[2], equal(hit.edges[1], vec3(0.0)));
        sides = mix(hit.edges[0], sides, equal(hit.edges[0], vec3(0.0)));
        vec2 z_and_w = (hit.triangle.corners * hit.edges[0]).zw;
        hit.depth = z_and_w.x == z_and_w.y ? 1.0 : z_and_w.x / z_and_w.y;
        is_hit = all(greaterThan(sides, vec3(0.0))) && hit.depth >= 0.0 && hit.depth <= 1.0
            && (RASTER_SETS_DEPTH == 1 || raster_passes(hit.depth, stored_depth));
    }
    return is_hit;
}

void raster_run(RasterHit hit, ivec2 at, int probe) {
    vec2 offset = raster_toward * vec2(probe == 0, probe == 1);
    vec3 edges = hit.edges * vec3(1.0, offset), w = transpose(hit.triangle.corners)[3];
    float sum = edges.x + edges.y + edges.z, per_w = 1.0 / dot(edges, w);
    raster_smooth = edges / sum;
    raster_linear = edges * w * per_w;
    raster_coord = vec4(raster_draw.corner + at + offset + 0.5, hit.depth, sum * per_w);
    raster_triangle = hit.number;
    raster_frag_depth = hit.depth;
    raster_is_front = hit.triangle.facing < 0.0;
    raster_is_discarded = false;
    raster_probe = probe;
    raster_calls = 0;
    raster_begin();
    raster_main();
}

void raster_shade(RasterHit hit, ivec2 at) {
    raster_toward = 1.0 - 2.0 * vec2(raster_draw.corner + at & 1);
#if RASTER_DERIVATIVES
    raster_run(hit, at, 0);
    raster_run(hit, at, 1);
#endif
    raster_run(hit, at, -1);
    raster_end();
}

void main() {
#if RASTER_BINNED
    uint bin = raster_listed[gl_WorkGroupID.x];
    ivec2 at = ivec2(bin % raster_draw.bins.x, bin / raster_draw.bins.x) * raster_draw.bin_side
        + ivec2(8 * gl_WorkGroupID.yz + gl_LocalInvocationID.xy);
    RasterWalk walk = RasterWalk(bin * RASTER_BIN_WORDS, -1, 0, 0, 0, 0, 0);
#else
    ivec2 at = ivec2(gl_GlobalInvocationID.xy);
    RasterWalk walk = RasterWalk(0, -1, 0, 0, 0, 0, raster_draw.triangles);
#endif
    if (any(greaterThanEqual(at, raster_draw.size))) return;
    ivec2 texel = raster_draw.corner + at;
    float depth = 0.0;
#if RASTER_TESTS_DEPTH
    depth = imageLoad(raster_depth, texel).x;
#endif
    RasterColors colors = raster_load(texel);
    RasterHit hit;
    bool is_drawn = false;
#if RASTER_BLENDS || RASTER_DISCARDS || RASTER_SETS_DEPTH
    while (raster_find(walk, at, depth, hit)) {
        raster_shade(hit, at);
        float own_depth = clamp(uintBitsToFloat(raster_draw.zero | floatBitsToUint(raster_frag_depth)), 0.0, 1.0);
        if (raster_is_discarded || !raster_passes(own_depth, depth)) continue;
        colors = RASTER_BLENDS == 1 ? raster_blend(raster_outputs, colors) : raster_outputs;
        if (RASTER_WRITES_DEPTH == 1) depth = own_depth;
        is_drawn = true;
    }
#else
    RasterHit top;
    while (raster_find(walk, at, depth, hit)) {
        top = hit;
        if (RASTER_WRITES_DEPTH == 1) depth = hit.depth;
        is_drawn = true;
    }
    if (is_drawn) raster_shade(top, at);
    colors = raster_outputs;
#endif
    if (!is_drawn) return;
    raster_store(texel, colors);
#if RASTER_WRITES_DEPTH
    imageStore(raster_depth, texel, vec4(depth));
#endif
}
