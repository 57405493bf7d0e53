#version 460
// Generates the stroke of a sample in the draw itself, for expansion to a quad by vertex pulling, instancing or a
// geometry shader.
#include "painterly/generate_strokes.glsl"
#include "kit/strokes/vertex.glsl"
