#version 460
// Transforms the smooth terrain, or with FLAT flattens it, for the two views that the paper's Figure 1 compares with.
// Reads: field, mesh_vertices, model, terrain, thresholds, view.
// Writes: gl_Position, v_color, v_face, v_normal_u, v_position, v_uv.
#include "stepped/source.glsl"
#define VARYING out
#include "stepped/varyings.glsl"

void main() {
    Point point = source_vertex(gl_VertexIndex);
    // A tiny height is kept, so that the depth test shows the top where a mesh overlaps itself.
    vec3 position = vec3(point.xy, FLAT == 1 ? 1e-3 * point.u : point.u);
    SET_VARYINGS(, point, position, 0)
    gl_Position = to_clip(position);
}
