#version 460
// Draws an antialiased stroke with the medium's profile, broken up by the paper's grain.
// Reads: grain, nib, paint, profiles, tooth.
// Writes: color.
#include "common.glsl"
#include "hatching/nib.glsl"

// The position along the stroke, its profile's row, the pixels from its centre line, and its width in pixels.
layout(location = 0) noperspective in vec4 nib;
layout(location = 1) flat in vec4 paint;

layout(location = 0) out vec4 color;

void main() {
    color = vec4(paint.rgb, 1.0) * paint.a * ink_coverage(profile_at(nib.x, nib.y), nib.z, nib.w, gl_FragCoord.xy);
}
