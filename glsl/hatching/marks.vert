#version 460
#include "hatching/lay.glsl"
#define fetch_stroke lay
#include "kit/strokes/vertex.glsl"
