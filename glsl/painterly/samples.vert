#version 460
#include "painterly/lay.glsl"
#include "kit/strokes/vertex.glsl"
