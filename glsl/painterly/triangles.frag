#version 460
// Writes the plain terrain's colour, or only its depth, and discards voids.
// Reads: color, in_void.
// Writes: result.
#include "kit/srgb.glsl"

layout(location = 0) in vec3 color;
layout(location = 1) in float in_void;
#if COLOR
layout(location = 0) out vec4 result;
#endif

void main() {
#if VOIDS
    if (in_void > 0.0) discard;
#endif
#if COLOR
    result = SHADED == 1 ? vec4(to_linear(color), 1.0) : vec4(0.0);
#endif
}
