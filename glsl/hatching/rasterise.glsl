// A compute rasteriser for small strokes, whose triangles would cover too few samples to fill a fragment quad.
//
// All strokes have one ink, so their order does not matter: each adds its optical depth, -log2(1 - alpha), to the
// samples that it covers. Whole numbers make the sum the same in any order. Include it after `depth_map`.
#include "hatching/nib.glsl"

layout(r32ui) uniform uimage2D optical_depths;
// Not 0 for each screen tile that has ink.
writeonly buffer InkedTiles { uint inked_tiles[]; };

// In samples. One invocation draws a whole stroke, so a larger one would hold up the rest of its subgroup.
const float MAX_HALF_LENGTH = 12.0, MAX_HALF_WIDTH = 3.5;

bool is_small(Stroke stroke) {
    return length(stroke.along) * view.supersample < MAX_HALF_LENGTH
        && length(stroke.across) * view.supersample < MAX_HALF_WIDTH;
}

// Steps along the screen axis that the stroke runs nearest to.
void rasterise(Stroke stroke) {
    ivec2 size = imageSize(optical_depths);
    vec2 centre = stroke.centre * view.supersample, along = stroke.along * view.supersample;
    vec2 across = stroke.across * view.supersample, reach = abs(along) + abs(across);
    ivec2 first = max(ivec2(ceil(centre - reach - 0.5)), 0), last = min(ivec2(floor(centre + reach - 0.5)), size - 1);
    if (any(greaterThan(first, last)) || dot(along, along) < 1e-12) return;
    // A small stroke is shorter than a tile, so the corners of its box are in all of its tiles.
    ivec4 tiles = ivec4(first, last) / INK_TILE * ivec2(1, (size.x + INK_TILE - 1) / INK_TILE).xyxy;
    inked_tiles[tiles.x + tiles.y] = inked_tiles[tiles.z + tiles.y] = 1;
    inked_tiles[tiles.x + tiles.w] = inked_tiles[tiles.z + tiles.w] = 1;

    bool is_steep = abs(across.x) > abs(across.y);
    if (is_steep) {
        centre = centre.yx;
        along = along.yx;
        across = across.yx;
        first = first.yx;
        last = last.yx;
    }
    vec2 t_per_sample = 0.5 * along / dot(along, along), pixels_per_sample = normalize(across) / view.supersample;
    float slope = -across.x / across.y, half_span = dot(across, across) / abs(across.y);
    float opacity = float(stroke.color >> 24) / 255.0;
    // One loop serves all columns, so that neighbours do not wait for each other at the end of each.
    int column = first.x - 1, row = 0, end = -1;
    do {
        bool is_new_column = row > end;
        column += int(is_new_column);
        float middle = centre.y + (column + 0.5 - centre.x) * slope;
        end = min(int(floor(middle + half_span - 0.5)), last.y);
        row = is_new_column ? max(int(ceil(middle - half_span - 0.5)), first.y) : row;

        ivec2 at = is_steep ? ivec2(min(row, last.y), column) : ivec2(column, min(row, last.y));
        vec2 offset = vec2(column, row) + 0.5 - centre;
        float t = 0.5 + dot(offset, t_per_sample);
        vec3 profile = profile_at(mix(stroke.span.x, stroke.span.y, t), stroke.mark);
        float width = mix(stroke.widths.x, stroke.widths.y, t);
        float alpha = opacity * ink_coverage(profile, dot(offset, pixels_per_sample), width, vec2(at) + 0.5);
        uint optical_depth = uint(0.5 - OPTICAL_STEPS * log2(1.0 - min(alpha, 0.9995)));
        bool is_seen = mix(stroke.depths.x, stroke.depths.y, t) >= texelFetch(depth_map, at, 0).x;
        if (row <= end && t >= 0.0 && t < 1.0 && optical_depth > 0 && is_seen) {
            imageAtomicAdd(optical_depths, at, optical_depth);
        }
    } while (++row <= end || column < last.x);
}
