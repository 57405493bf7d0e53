#version 460
// Runs a draw's vertex shader for the corners of each triangle of a batch, and culls, stores and bins the triangle.
// Reads: raster_batch, raster_bins, raster_dispatches, raster_indices.
// Writes: raster_bins, raster_dispatches, raster_large, raster_listed, raster_triangles.
#include "gpu/raster/batch.glsl"
#include "gpu/raster/binning.glsl"
#include "gpu/raster/vertex.glsl"
#define main raster_main
#include "the draw's shader"
#undef main

layout(local_size_x = 64) in;

readonly buffer RasterIndices { uint raster_indices[]; };
writeonly buffer RasterLarge { uint raster_large[]; };

// A triangle whose box has more bins is binned by a whole group.
const int RASTER_FEW_BINS = 16;

void main() {
    RasterBatch batch = raster_draw;
    raster_triangle = gl_GlobalInvocationID.x;
    if (raster_triangle >= batch.triangles) return;
    uint in_draw = raster_draw.first_triangle + raster_triangle;
    raster_instance = int(in_draw / batch.per_instance);
    RasterTriangle triangle;
    for (raster_corner = 0; raster_corner < 3; raster_corner++) {
        raster_vertex = int(batch.first_element + 3 * (in_draw % batch.per_instance) + raster_corner);
#if RASTER_INDEXED
        raster_vertex = int(raster_indices[raster_vertex]) + batch.vertex_offset;
#endif
        raster_begin();
        raster_main();
        raster_end();
        raster_position = uintBitsToFloat(batch.zero | floatBitsToUint(raster_position));
        vec4 corner = vec4((raster_position.xy + raster_position.w) * (0.5 * raster_draw.size), raster_position.zw);
        // Snapped as the hardware would, so that both cover the same samples.
        corner.xy = mix(corner.xy, round(corner.xy * (256.0 / corner.w)) * (corner.w / 256.0), bvec2(corner.z < corner.w));
        triangle.corners = mat3x4(triangle.corners[1], triangle.corners[2], corner);
        imageStore(raster_triangles, raster_texel(raster_triangle, RASTER_CORNERS + raster_corner), raster_bits(corner));
    }

    mat4x3 rows = transpose(triangle.corners);
    vec3 w = rows[3], x = rows[0] / w, y = rows[1] / w;
    bool is_in_front = all(greaterThan(w, vec3(0.0)));
    vec2 last = raster_draw.size - 1.0, low = vec2(0.0), high = last;
    if (is_in_front) {
        // The slack is for rounding.
        low = clamp(ceil(vec2(min(min(x.x, x.y), x.z), min(min(y.x, y.y), y.z)) - 0.51), vec2(0.0), last + 1.0);
        high = clamp(floor(vec2(max(max(x.x, x.y), x.z), max(max(y.x, y.y), y.z)) - 0.49), vec2(-1.0), last);
    }
    // The determinant is the same from any place, and most exact from one nearby.
    triangle.facing = 1.0;
    float orientation = dot(raster_edges(triangle, low)[0], w);
    triangle.facing = sign(orientation);
    bool shows = (orientation < 0.0 || RASTER_CULLS == 0 && orientation > 0.0) && all(lessThanEqual(low, high))
        && any(greaterThanEqual(rows[2], vec3(0.0))) && any(lessThanEqual(rows[2], w));
    ivec4 box = shows ? ivec4(low, high) : ivec4(1, 1, 0, 0);
    imageStore(raster_triangles, raster_texel(raster_triangle, RASTER_BOX),
               uvec4(box.xz | box.yw << 16, floatBitsToUint(triangle.facing), 0));
#if RASTER_BINNED
    if (!shows) return;
    ivec2 counts = box.zw / raster_draw.bin_side - box.xy / raster_draw.bin_side + 1;
    if (counts.x * counts.y <= RASTER_FEW_BINS) raster_bin(raster_triangle, triangle, box, 0, 1);
    else raster_large[atomicAdd(raster_dispatches[RASTER_LARGE].x, 1)] = raster_triangle;
#endif
}
