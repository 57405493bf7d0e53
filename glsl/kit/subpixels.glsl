// The grid that a rasteriser snaps vertices to.
#include "common.glsl"

uniform Samples {
    ivec2 size;
    // The grid's step, in samples.
    float subpixel;
} samples;

// A vertex in samples from the target's corner. Every stage gets the same bits.
vec2 snapped_place(vec4 clip) {
    precise vec2 place = round((clip.xy / clip.w + 1.0) * (0.5 * samples.size / samples.subpixel)) * samples.subpixel;
    return place;
}

// A vertex that the hardware snaps to that same place.
vec4 snapped_clip(vec4 clip) {
    return clip.z < clip.w ? vec4((snapped_place(clip) * (2.0 / samples.size) - 1.0) * clip.w, clip.zw) : clip;
}
