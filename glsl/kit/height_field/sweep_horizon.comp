#version 460
// Carries the horizon outward along each bearing, so that a ring holds the steepest slope of all up to it.
// Reads: slopes.
// Writes: slopes.
#include "kit/subgroup_jobs.glsl"

// RINGS rows of BEARINGS, and a last row that is 0 in the bearings where nothing stands.
buffer Slopes { uint slopes[]; };

void do_job(uint bearing) {
    uint rings = slopes[RINGS * BEARINGS + bearing] == 0 ? 0 : RINGS, nearer = 0;
    for (uint ring = lane; ring < rings; ring += lanes) {
        uint steepest = max(nearer, subgroupInclusiveMax(slopes[ring * BEARINGS + bearing]));
        slopes[ring * BEARINGS + bearing] = steepest;
        nearer = subgroupMax(steepest);
    }
}
