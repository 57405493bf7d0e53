// The debug views of `water.view`. Colours are written as sRGB, and squared to make them linear.
#include "kit/distance/sites.glsl"

// The values of MAP, as `Map::shader_index` gives them. 0 is the shaded water, and 1 the mask.
#define MAP_DISTANCE 2
#define MAP_DIRECTION 3
#define MAP_ORIENTATION 4
#define MAP_MEDIAL 5
#define MAP_ALIGNED 6
#define MAP_ALIGNED_GRADIENT 7

uniform usampler2D nearest;
uniform usampler2D aligned;
uniform sampler2D medial;
// The largest D and the largest T, as the reductions left them.
readonly buffer Farthest { uint farthest[]; };
readonly buffer Longest { uint longest[]; };

vec3 hue(float turns) { return 0.62 + 0.36 * cos(6.2831853 * (turns + vec3(0.0, 0.333, 0.667))); }

// White noise, averaged along the tangents.
float line_integral_convolution(vec2 at, float pixel) {
    float sum = 0.0;
    for (int side = -1; side <= 1; side += 2) {
        vec2 point = at, heading = float(side) * fields_at(at).zy * vec2(-1.0, 1.0);
        for (int iteration = 0; iteration < 10; iteration++) {
            sum += random4(ivec2(point / (1.5 * pixel)), 0).x;
            vec2 tangent = texelFetch(fields, ivec2(clamp(point, vec2(0.0), chart.size - 1.0)), 0).zy * vec2(-1.0, 1.0);
            heading = dot(tangent, heading) < 0.0 ? -tangent : tangent;
            point += 1.2 * pixel * heading;
        }
    }
    return clamp(0.5 + 2.4 * (sum / 20.0 - 0.5), 0.0, 1.0);
}

// The gradient of T over a stroke's length, 1/32 of the map, by the sampling that contour hatches use. Where T is arc
// length it is the level set's unit tangent. Steps across a seam are left out, as strokes leave them out.
vec2 aligned_gradient(vec2 at) {
    const int STEPS = 4;
    float stride = max(chart.size.x, chart.size.y) / float(32 * STEPS), rise = 0.0;
    vec2 moved = vec2(0.0);
    for (int iteration = 0; iteration < STEPS; iteration++) {
        int set = max(int(fields_at(at).w), 1);
        vec2 ends[2];
        float values[2];
        for (int end = 0; end < 2; end++) {
            vec4 sampled = fields_at(at);
            vec2 normal = sampled.yz * inversesqrt(max(dot(sampled.yz, sampled.yz), 1e-12));
            vec2 tangent = vec2(-normal.y, normal.x);
            ends[end] = at + normal * (float(set) + 0.5 - sampled.w);
            values[end] = phase_at(ends[end], tangent, set);
            if (end == 0) at += stride * tangent;
        }
        if (min(values[0], values[1]) >= 0.0 && abs(values[1] - values[0]) < 2.0 * stride + 2.0) {
            moved += ends[1] - ends[0];
            rise += values[1] - values[0];
        }
    }
    return moved * rise / max(dot(moved, moved), 1e-6);
}

vec4 show_map(vec2 at, float pixel) {
    ivec2 texel = ivec2(clamp(at, vec2(0.0), chart.size - 1.0));
    uint site = texelFetch(nearest, texel, 0).x;
    vec2 away = vec2(texel - unpack_site(site));
    float fraction = min(length(away) / max(uintBitsToFloat(farthest[0]), 1.0), 1.0);
    vec3 color = vec3(0.16, 0.3, 0.45);
#if MAP == MAP_DISTANCE
    color = mix(vec3(0.1, 0.2, 0.36), vec3(0.86, 0.96, 1.0), sqrt(fraction));
#elif MAP == MAP_DIRECTION
    color = hue(angle_of(away) / 6.2831853);
#elif MAP == MAP_ORIENTATION
    color = mix(vec3(0.1, 0.22, 0.38), vec3(0.9, 0.96, 1.0), line_integral_convolution(at, pixel));
#elif MAP == MAP_MEDIAL
    color = texelFetch(medial, texel, 0).x > 0.0
        ? vec3(0.75, 0.12, 0.1) : mix(vec3(0.7, 0.82, 0.9), vec3(0.96), fraction);
#elif MAP == MAP_ALIGNED
    float t = uintBitsToFloat(texelFetch(aligned, texel, 0).y);
    color = hue(t / max(uintBitsToFloat(longest[0]), 1.0)) * (0.7 + 0.3 * fract(t * 24.0 / chart.size.y));
#elif MAP == MAP_ALIGNED_GRADIENT
    color = vec3(clamp(0.5 + 0.5 * aligned_gradient(at), 0.0, 1.0), 0.75);
#endif
    return site == pack_site(texel) ? vec4(0.0) : vec4(color * color, 1.0);
}
