#version 460
#include "kit/strokes/listed.glsl"
#include "kit/strokes/vertex.glsl"
