#version 460
// Generates the stroke of a mark in the draw itself, for expansion to a quad by vertex pulling, instancing or a
// geometry shader.
#include "hatching/generate_strokes.glsl"
#define fetch_stroke generate_stroke
#include "kit/strokes/vertex.glsl"
