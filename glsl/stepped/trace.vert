#version 460
// Starts a ray for each pixel that can show the model: on the hull or, if the camera may be under it, at the eye.
// Reads: bulges, field, model, view.
// Writes: gl_Position, v_depth, v_direction, v_start.
#include "stepped/hull.glsl"

uniform sampler2D bulges;

layout(location = 0) out vec3 v_start;
layout(location = 1) out vec3 v_direction;
layout(location = 2) out vec4 v_depth;

void main() {
#if FROM_EYE
    gl_Position = vec4(gl_VertexIndex == 2 ? 3.0 : -1.0, gl_VertexIndex == 1 ? 3.0 : -1.0, 1.0, 1.0);
    mat4 m = view.clip_from_world;
    v_start = (view.eye - model.offset) / model.scale;
    v_direction = inverse(mat3(m[0].xyw, m[1].xyw, m[2].xyw)) * gl_Position.xyw / model.scale;
#else
    // The outermost ring of vertices hangs down as a skirt, for rays that come in from the side.
    ivec2 blocks = hull_blocks(), at = ivec2(gl_VertexIndex % (blocks.x + 3), gl_VertexIndex / (blocks.x + 3)) - 1;
    ivec2 corner = clamp(at, ivec2(0), blocks);
    float bulge = highest(textureGather(bulges, vec2(corner) / vec2(blocks)));
    // A top is at most half a level above the ground under it.
    float z = at == corner ? max(clamped_u(corner * HULL_CELLS) + bulge, 0.0) + 0.51 : -1.0;
    v_start = vec3(corner * HULL_CELLS + at - corner, z);
    v_direction = (to_world(v_start) * view.viewer.w - view.viewer.xyz) / model.scale;
    gl_Position = to_clip(v_start);
#endif
    v_depth = vec4(to_clip(v_start).zw, (view.clip_from_world * vec4(v_direction * model.scale, 0.0)).zw);
}
