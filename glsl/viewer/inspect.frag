#version 460
// Shows a range of an image's values: one channel through a ramp, or three as colours. Voids are black.
// Reads: push constants, ramp, values.
// Writes: color.
#include "common.glsl"
#include "kit/srgb.glsl"

#if UNSIGNED
uniform usampler2D values;
#else
uniform sampler2D values;
#endif
uniform sampler2D ramp;

layout(push_constant, scalar) uniform Mapping {
    // Negative for colours.
    int channel;
    float low;
    float high;
    // What a stored 1 stands for.
    float unit;
    uint is_srgb;
    uint is_depth;
} mapping;

layout(location = 0) out vec4 color;

void main() {
    vec4 value = vec4(texelFetch(values, ivec2(gl_FragCoord.xy), 0));
    if (mapping.is_srgb != 0) {
        value.rgb = mix(12.92 * value.rgb, 1.055 * pow(value.rgb, vec3(1.0 / 2.4)) - 0.055, step(0.0031308, value.rgb));
    }
    vec4 t = clamp((value * mapping.unit - mapping.low) / (mapping.high - mapping.low), 0.0, 1.0);
    if (mapping.channel < 0) {
        color = vec4(to_linear(t.rgb), 1.0);
        return;
    }
    float one = value[mapping.channel];
    bool is_valid = abs(one) < 1e37 && (mapping.is_depth == 0 || one > 0.0);
    color = is_valid ? texelFetch(ramp, ivec2(255.0 * t[mapping.channel] + 0.5, 0), 0) : vec4(0.0, 0.0, 0.0, 1.0);
}
