#version 460
// Carries the horizon outward along each bearing, so that a ring holds the steepest slope of all up to it.
// Reads: slopes.
// Writes: slopes.
#include "common.glsl"

layout(local_size_x = 64) in;

// RINGS rows of BEARINGS, and a last row that is 0 in the bearings where nothing stands.
buffer Slopes { uint slopes[]; };

void main() {
    uint bearing = gl_GlobalInvocationID.x, steepest = 0;
    uint end = slopes[RINGS * BEARINGS + bearing] == 0 ? 0 : RINGS * BEARINGS;
    for (uint index = bearing; index < end; index += BEARINGS) {
        steepest = max(steepest, slopes[index]);
        slopes[index] = steepest;
    }
}
