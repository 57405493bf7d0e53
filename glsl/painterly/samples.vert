#version 460
#include "painterly/generate_strokes.glsl"
#include "kit/strokes/vertex.glsl"
