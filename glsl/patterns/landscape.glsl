#include "patterns/surface.glsl"
#include "view.glsl"

uniform Lie {
    // The first sample in the world, and the step to the next column and row.
    vec2 origin;
    vec2 step;
    vec2 size;
    // The face of the block's sides.
    uint sides;
} lie;
