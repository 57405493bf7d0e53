#version 460
// Culls runs of marks that are hidden or belong to another level of detail. With BY_LIGHT it also culls single marks
// that the light leaves blank, by a cheap bound on what generate_strokes.glsl works out.
// Reads: blocks, group_counts, land, light_map, mark_bounds, push constants, run_bounds, terrain, view, visible_blocks.
// Writes: group_counts, masks.
#include "hatching/land.glsl"
#include "kit/height_field/visibility.glsl"
#include "kit/strokes/compaction.glsl"

layout(local_size_x = 64) in;

struct Run {
    // The box around its marks, in cells.
    vec3 low;
    vec3 high;
    // The first and last of their sets.
    uvec2 sets;
    // Half of the longest, in whole cells.
    int reach;
};

struct MarkBound {
    // Signed bytes at each end, at its set's level: the normal under the gain, and the shade by slope alone.
    uvec2 normals;
    // The column and row of its middle in MIDDLE_STEPS, in 16 bits each.
    uint middle;
    // Bytes: its set, its phase, 128 times its tone, and 1 if it is of a cliff.
    uint tags;
    // In cells. It is huge for a mark that no light hides, and negative for a crossing one.
    float room;
};

readonly buffer RunBounds { Run run_bounds[]; };
readonly buffer MarkBounds { MarkBound mark_bounds[]; };

// `toward` is the direction to the viewer, and in w how far it may differ within the run. `least` is the product of shade
// and room at which a hatch begins to show.
bool end_may_show(MarkBound mark, uint normal_bytes, vec4 toward, float least, Lighting lighting) {
    // The levels beside a mark's own have other normals.
    const float SLACK = 0.04;
    vec4 normal = unpackSnorm4x8(normal_bytes);
    float tone = float(mark.tags >> 16 & 255) / 128.0;
    float shade = tone * land.density * (mix(shadow_of(normal.xyz, lighting), normal.w, land.steepness) + SLACK);
    shade = max(shade, float(mark.tags >> 24) * CLIFF_SHADE * land.density);
    if (mark.room < 0.0) shade = CROSSING_GAIN * (shade - CROSSING_THRESHOLD);
    return dot(normal.xyz, toward.xyz) > -SLACK - toward.w && shade * abs(mark.room) > least;
}

// Whether a mark may leave ink at any level between the two `levels`.
bool may_show(MarkBound mark, vec2 levels, vec4 toward, float least, Lighting lighting) {
    uint set = mark.tags & 255;
    float handover = float(set) - mix(LOD_FADE, 1.0 - LOD_FADE, float(mark.tags >> 8 & 255) / 255.0);
    bool is_present = set == ALWAYS || levels.y >= handover - LOD_FADE && levels.x <= handover + 1.0 + LOD_FADE;
    bool at_start = end_may_show(mark, mark.normals.x, toward, least, lighting);
    bool at_end = end_may_show(mark, mark.normals.y, toward, least, lighting);
    return is_present && (mark.room > 1e29 || at_start || at_end);
}

void main() {
    uint index = gl_GlobalInvocationID.x;
    if (index >= runs) return;
    Run run = run_bounds[index];
    vec3 low = vec3(terrain_xy(run.low.xy), run.low.z * terrain.step.x);
    vec3 high = vec3(terrain_xy(run.high.xy), run.high.z * terrain.step.x);
    vec3 centre = 0.5 * (low + high);
    float slack = view.viewer.w * view.pixel * 0.6 * distance(low, high);
    vec2 pixels = max(pixel_at(centre) + vec2(-slack, slack), 1e-12);
    vec2 levels = vec2(level_at(pixels.x), level_at(pixels.y));
    bool is_present = run.sets.y == ALWAYS || float(run.sets.x) < levels.y + 1.0 && float(run.sets.y) > levels.x - 1.0;
    bool is_kept = is_present && may_be_visible(ivec2(run.low.xy), ivec2(run.high.xy));
#if BY_LIGHT
    vec4 toward = vec4(toward_viewer(centre), slack / pixels.x) * vec4(1.0, 1.0, land.gain, land.gain);
    float least = FADE_IN.x * land.pitch * pixels.x / terrain.step.x;
    uvec2 mask = uvec2(0);
    for (uint item = 0; is_kept && item < 64; item++) {
        MarkBound mark = mark_bounds[64 * index + item];
        vec2 middle = vec2(mark.middle & 0xffff, mark.middle >> 16) / MIDDLE_STEPS;
        ivec2 cell = ivec2(middle);
        bool shows = may_show(mark, levels, toward, least, lighting_at_place(middle))
            && may_be_visible(cell - run.reach, cell + run.reach);
        mask |= mask_of(item, shows);
    }
    keep(index, mask);
#else
    keep(index, uvec2(is_kept ? ~0u : 0u));
#endif
}
