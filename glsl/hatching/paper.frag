#version 460
// Draws what lies under the strokes: the paper's grain, silhouettes, and the tonal art map, smudge or debug tint.
// Reads: dark_tone, depth_map, grain, heights, land, light_map, light_tones, normals_east, normals_north, paper,
//   terrain, tint, tooth, view.
// Writes: result.
#include "hatching/land.glsl"
#include "kit/silhouette.glsl"
#include "hatching/tooth.glsl"
#include "kit/tonal.glsl"

uniform Paper {
    mat4 world_from_sample;
    vec3 ink;
    // The width of a silhouette in samples, and its opacity.
    int reach;
    float outline;
    float smudge;
} paper;

uniform sampler2D tint;

layout(location = 0) out vec4 result;

// Two sizes of the tonal art map, blended so that its strokes keep their width on the screen.
float tonal_ink(vec3 point, vec3 normal, float pixel, float tone) {
    float octave = log2(pixel * land.pitch / 2.2), finer = floor(octave), ink = 0.0;
    float facing = max(dot(normal, toward_viewer(point)), 0.1);
    for (int index = 0; index < 2; index++) {
        float unit = exp2(finer + index);
        float detail = log2(TONE_TEXELS_PER_PIXEL * pixel / (unit * view.supersample * sqrt(facing)));
        float t = smoothstep(0.3, 0.7, octave - finer);
        ink += (index == 0 ? 1.0 - t : t) * tonal_hatches(point.xy / unit, tone, detail);
    }
    return ink;
}

void main() {
    ivec2 at = ivec2(gl_FragCoord.xy);
    float depth = texelFetch(depth_map, at, 0).x, ink = 0.0;
    result = vec4(0.0);
#if GRAIN
    result.a = 0.05 * deposited(0.6, gl_FragCoord.xy);
#endif
    if (depth == 0.0) return;
#if TONAL || SMUDGE || SHADING || RELIEF
    vec4 homogeneous = paper.world_from_sample * vec4(gl_FragCoord.xy, depth, 1.0);
    vec3 point = homogeneous.xyz / homogeneous.w;
    vec2 place = clamp(terrain_place(point.xy), vec2(0.0), vec2(terrain.size) - 1.0);
    float pixel = pixel_at(point), level = level_at(pixel);
    vec3 normal = normal_at(place, level);
    // What lies well under the ground is a side of the block.
    float below_ground = ground_at(place, sample_level_group(heights, place, 0)).z - point.z;
    float top = 1.0 - smoothstep(1.0, 2.5, below_ground / (pixel + 0.2 * terrain.step.x));
    Lighting lighting = lighting_at_place(place);
    float shade = top * min(shade_of(normal, lighting) * land.density, 1.0) * haze_transmittance(point);
#endif
#if TONAL
    ink = tonal_ink(point, normal, pixel, 5.0 * shade);
#elif SMUDGE
    ink = paper.smudge * shade * mix(1.0, deposited(0.5 + 0.3 * shade, gl_FragCoord.xy), 0.6);
#elif SHADING
    ink = 0.9 * shade;
#elif RELIEF
    vec3 color = vec3(0.9);
#if TINT
    color = textureLod(tint, (place + 0.5) / vec2(terrain.size), 0.0).rgb;
#elif LEVELS
    color = 0.62 + 0.3 * cos(1.35 * level + vec3(3.6, 5.2, 0.6));
#endif
    result = vec4(mix(vec3(0.72), color * daylight(normal, lighting), top), 1.0);
#endif
    ink = max(ink, paper.outline * silhouette(at, depth, paper.reach) * deposited(0.9, gl_FragCoord.xy));
    result = mix(result, vec4(paper.ink, 1.0), perceptual_coverage(ink));
}
