#version 460
// Fetches the strokes of a compacted list by vertex pulling, as corners of quads or as points for expand.geom.
#include "kit/strokes/listed.glsl"
#include "kit/strokes/vertex.glsl"
