#version 460
#include "hatching/generate_strokes.glsl"
#define fetch_stroke generate_stroke
#include "kit/strokes/vertex.glsl"
