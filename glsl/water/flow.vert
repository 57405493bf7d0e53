#version 460
// Arrows that follow the streamlines of the tangent field, drifting downstream.
#define KEEPS_OFF 1.8
#include "water/bombing.glsl"

layout(location = 0) out vec3 v_corner_presence;

// The tangent at `at`, turned to agree with `heading`. Texels are not blended: across a medial axis they cancel.
vec2 follow(vec2 at, vec2 heading) {
    vec2 tangent = texelFetch(fields, ivec2(clamp(at, vec2(0.0), chart.size - 1.0)), 0).zy * vec2(-1.0, 1.0);
    return normalize(heading + 0.7 * (dot(tangent, heading) < 0.0 ? -tangent : tangent));
}

void main() {
    Bomb arrow = bomb(9);
    ivec2 corner = ivec2(0x16, 0x34) >> gl_VertexIndex % 6 & 1;
    int wanted = gl_VertexIndex / 6 + corner.x;
    float age = fract(bombing.drift + arrow.random.z), stride = bombing.size * arrow.pixel / float(SEGMENTS);

    vec2 at = arrow.at, heading = bombing.downstream;
    for (int turn = 0; turn < 4; turn++) heading = follow(at, heading);
    for (int taken = 0; taken < 4; taken++) at += (heading = follow(at, heading)) * age * 0.25 * float(SEGMENTS) * stride;
    vec2 place = at, along = heading;
    float clearance = 1e9;
    for (int taken = 0; taken <= SEGMENTS; taken++) {
        place = taken == wanted ? at : place;
        along = taken == wanted ? heading : along;
        clearance = min(clearance, fields_at(at).x);
        at += (heading = follow(at, heading)) * stride;
    }

    arrow.presence *= smoothstep(0.25, 0.27, clearance / (bombing.size * arrow.pixel)) * smoothstep(0.0, 0.04, min(age, 1.0 - age));
    // Across the given direction it is unknown which way the water runs.
    arrow.presence *= smoothstep(0.45, 0.5, dot(heading, bombing.downstream));
    v_corner_presence = vec3(float(wanted) / float(SEGMENTS), 0.3 * (float(corner.y) - 0.5), arrow.presence);
    place += vec2(-along.y, along.x) * v_corner_presence.y * bombing.size * arrow.pixel;
    gl_Position = arrow.presence > 0.0 ? lifted_clip(to_world(place, water_z(place)), 3e-3) : vec4(2.0, 2.0, 2.0, 1.0);
}
