#version 460
// Generates the strokes of the marks, with frustum and occlusion culling against the tile's depth map. A rank of 0
// marks a culled stroke for the stream compaction that follows. With RASTERISE, small strokes are drawn here instead.
// Reads: chosen, chosen_total, depth_map, grain, heights, land, light_map, marks, normals_east, normals_north,
//   optical_depths, profiles, stroke_style, terrain, tooth, vertices, view.
// Writes: inked_tiles, optical_depths, ranks, strokes.
#define PEN 1
#include "hatching/generate_strokes.glsl"

layout(local_size_x = 64) in;

// The marks that cull_marks.comp kept. Without CHOSEN, all marks are processed.
readonly buffer Chosen { uint chosen[]; };
readonly buffer ChosenTotal { uint chosen_total[]; };
writeonly buffer Strokes { Stroke strokes[]; };
writeonly buffer Ranks { uint ranks[]; };
uniform sampler2D depth_map;
#if RASTERISE
#include "hatching/rasterise.glsl"
#endif

bool is_visible(Stroke stroke) {
    vec2 reach = abs(stroke.along) + abs(stroke.across);
    if (any(greaterThan(abs(stroke.centre - stroke_style.tile / 2.0), stroke_style.tile / 2.0 + reach))) return false;
    ivec2 size = textureSize(depth_map, 0);
    bool passes = dot(stroke.along, stroke.along) > 36.0 * land.pitch * land.pitch;
    for (int index = 0; index < 3; index++) {
        vec2 at = (stroke.centre + (index - 1) * stroke.along) * view.supersample;
        float depth = mix(stroke.depths.x, stroke.depths.y, 0.5 * index);
        ivec2 inside = clamp(ivec2(at), ivec2(0), size - 1);
        passes = passes || inside != ivec2(at) || depth >= texelFetch(depth_map, inside, 0).x;
    }
    return passes;
}

void main() {
    uint mark = gl_GlobalInvocationID.x;
#if CHOSEN
    if (mark >= chosen_total[0]) return;
    mark = chosen[mark];
#endif
    Stroke stroke;
    bool is_kept = generate_stroke(mark, stroke) && is_visible(stroke);
#if RASTERISE
    if (is_kept && is_small(stroke)) {
        rasterise(stroke);
        is_kept = false;
    }
#endif
    ranks[gl_GlobalInvocationID.x] = uint(is_kept);
    if (is_kept) strokes[gl_GlobalInvocationID.x] = stroke;
}
