#version 460
// Bakes a pattern's layers into a repeating tile.
// Reads: glyphs, layers, push constants.
// Writes: result.
#include "patterns/layers.glsl"

layout(push_constant) uniform Count { uint count; };
layout(location = 0) out vec4 result;

void main() {
    const float TEXEL = TILE_UNITS / TILE_TEXELS;
    PatternCoords coords = PatternCoords(mat3(0.0),
                                         mat3x2(gl_FragCoord.xy * TEXEL, vec2(TEXEL, 0.0), vec2(0.0, TEXEL)), 1.0);
    vec4 ink = vec4(0.0);
    for (uint index = 0; index < count; index++) apply(layer_at(index), coords, ink);
    result = ink;
}
