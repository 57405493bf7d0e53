#version 460
// Builds arrows that follow the streamlines of the tangent field and drift downstream.
// Reads: base, chart, fields, names, push constants, terrain, terrain_blocks, terrain_cache, terrain_heights,
//   terrain_streaming, view.
// Writes: gl_Position, v_corner_opacity.
#define LABEL_CLEARANCE 1.8
#include "water/bombing.glsl"

layout(location = 0) out vec3 v_corner_opacity;

// The tangent at `at`, turned to agree with `heading`. Texels are not blended: across a medial axis they cancel.
vec2 follow_tangent(vec2 at, vec2 heading) {
    vec2 tangent = texelFetch(fields, ivec2(clamp(at, vec2(0.0), chart.size - 1.0)), 0).zy * vec2(-1.0, 1.0);
    return normalize(heading + 0.7 * (dot(tangent, heading) < 0.0 ? -tangent : tangent));
}

void main() {
    Glyph arrow = place_glyph(9);
    ivec2 corner = ivec2(0x16, 0x34) >> gl_VertexIndex % 6 & 1;
    int wanted = gl_VertexIndex / 6 + corner.x;
    float age = fract(bombing.drift + arrow.random.z), stride = bombing.size * arrow.pixel / float(SEGMENTS);

    vec2 at = arrow.at, heading = bombing.downstream;
    for (int warm_up = 0; warm_up < 4; warm_up++) heading = follow_tangent(at, heading);
    for (int iteration = 0; iteration < 4; iteration++) at += (heading = follow_tangent(at, heading)) * age * 0.25
        * float(SEGMENTS) * stride;
    vec2 place = at, along = heading;
    float clearance = 1e9;
    for (int iteration = 0; iteration <= SEGMENTS; iteration++) {
        place = iteration == wanted ? at : place;
        along = iteration == wanted ? heading : along;
        clearance = min(clearance, fields_at(at).x);
        at += (heading = follow_tangent(at, heading)) * stride;
    }

    arrow.opacity *= smoothstep(0.25, 0.27, clearance / (bombing.size * arrow.pixel))
        * smoothstep(0.0, 0.04, min(age, 1.0 - age));
    // Where the streamline is perpendicular to the given direction, the flow's sign is unknown, so the arrow fades out.
    arrow.opacity *= smoothstep(0.45, 0.5, dot(heading, bombing.downstream));
    v_corner_opacity = vec3(float(wanted) / float(SEGMENTS), 0.3 * (float(corner.y) - 0.5), arrow.opacity);
    place += vec2(-along.y, along.x) * v_corner_opacity.y * bombing.size * arrow.pixel;
    gl_Position = arrow.opacity > 0.0
        ? depth_biased_clip(to_world(place, water_z(place)), 3e-3) : vec4(2.0, 2.0, 2.0, 1.0);
}
