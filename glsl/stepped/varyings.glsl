// What reaches the fragment shader. Define VARYING as `in` or `out`, and for a mesh shader EACH as `[]`.
#ifndef EACH
#define EACH
#endif

layout(location = 0) VARYING vec3 v_position EACH;
layout(location = 1) flat VARYING int v_face EACH;
#if MESH
layout(location = 2) VARYING vec4 v_normal_u EACH;
layout(location = 3) VARYING vec3 v_color EACH;
layout(location = 4) VARYING vec2 v_uv EACH;
#define SET_ATTRIBUTES(at, point) \
    v_normal_u at = vec4(point.normal, point.u); v_color at = point.color; v_uv at = point.uv;
#else
#define SET_ATTRIBUTES(at, point)
#endif
#define SET_VARYINGS(at, point, position, face) v_position at = position; v_face at = face; SET_ATTRIBUTES(at, point)
