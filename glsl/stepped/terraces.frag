#version 460
// Shades the steps that the host made from simplified outlines: with DEFERRED once for each sample, from its depth.
// Tops and walls share vertices, and are told apart by height: a top is at an isovalue.
// Reads: blend, blend_map, depth_map, field, light_map, model, picture, ramp, relief, shading, unprojection,
//   v_position, view, water_field.
// Writes: color.
#include "stepped/card.glsl"

#if DEFERRED
uniform sampler2D depth_map;
uniform Unprojection {
    mat4 model_from_sample;
    // The grid that vertices snap to, in samples.
    float snap;
} unprojection;
#else
layout(location = 0) in vec3 v_position;
#endif
layout(location = 0) out vec4 color;

void main() {
#if DEFERRED
    float depth = texelFetch(depth_map, ivec2(gl_FragCoord.xy), 0).x;
    mat4 m = unprojection.model_from_sample;
    vec4 homogeneous = m * vec4(gl_FragCoord.xy, depth, 1.0);
    float per_w = 1.0 / homogeneous.w;
    vec3 position = homogeneous.xyz * per_w;
    // The change of position with the sample's column, row and depth.
    vec3 across = (m[0].xyz - position * m[0].w) * per_w, down = (m[1].xyz - position * m[1].w) * per_w;
    vec3 deeper = m[2].xyz - position * m[2].w;
    // Rounding, and the snapping of vertices, move a top by less than this.
    float slack = (abs(across.z) + abs(down.z)) * unprojection.snap + 4e-6 / model.scale.z;
    bool is_top = abs(fract(position.z) - 0.5) < slack;
    // A step on the screen, pushed along the line of sight onto the top or the wall.
    vec2 uphill = textureLod(relief, (position.xy + 0.5) / vec2(model.size), 0.0).yz;
    vec3 normal = is_top ? UP : vec3(uphill, 0.0);
    float facing = dot(normal, deeper);
    vec2 push = deeper.xy * facing / max(facing * facing, 1e-30);
    ShadingPoint point =
        ShadingPoint(position, across.xy - push * dot(normal, across), down.xy - push * dot(normal, down));
    if (is_top) point.position.z = floor(position.z) + 0.5;
#else
    ShadingPoint point = shading_point(v_position);
    bool is_top = abs(fract(v_position.z) - 0.5) < 1e-3 + 5e-7 * v_position.z;
#endif
    int face = is_top ? top_face(int(point.position.z)) : wall_face(int(point.position.z + 0.5));
    color = vec4(shade_step(point, face, exact_u(point)), 1.0);
}
