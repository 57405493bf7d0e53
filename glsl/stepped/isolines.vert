#version 460
// The terrain as it is, or pressed flat, for the two views that Figure 1 compares with.
#include "stepped/source.glsl"
#define VARYING out
#include "stepped/varyings.glsl"

void main() {
    Point point = source_vertex(gl_VertexIndex);
    // A trace of height is kept, so that where a mesh overlaps itself its top shows.
    vec3 position = vec3(point.xy, FLAT == 1 ? 1e-3 * point.u : point.u);
    SET_VARYINGS(, point, position, 0)
    gl_Position = to_clip(position);
}
