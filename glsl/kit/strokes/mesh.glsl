// The mesh expansion. Include it after `fetch_stroke`, and define STROKE_COUNT if the count is on the device.
#define EACH []
#include "kit/strokes/quad.glsl"
#ifndef STROKE_COUNT
#define STROKE_COUNT viewport.count
#endif

layout(local_size_x = GROUP_STROKES) in;
layout(triangles, max_vertices = 4 * GROUP_STROKES, max_primitives = 2 * GROUP_STROKES) out;

void main() {
    uint first = gl_WorkGroupID.x * GROUP_STROKES, lane = gl_LocalInvocationIndex;
    uint strokes = min(STROKE_COUNT - min(first, STROKE_COUNT), GROUP_STROKES);
    SetMeshOutputsEXT(4 * strokes, 2 * strokes);
    if (lane >= strokes) return;
    Stroke stroke;
    draw_index = first + lane;
    bool is_drawn = fetch_stroke(draw_index, stroke);
    for (uint corner = 0; corner < 4; corner++) {
        gl_MeshVerticesEXT[4 * lane + corner].gl_Position = is_drawn
            ? corner_position(stroke, corner) : vec4(-2.0, -2.0, 0.0, 1.0);
        SET_VARYINGS([4 * lane + corner], stroke, corner)
    }
    gl_PrimitiveTriangleIndicesEXT[2 * lane] = 4 * lane + uvec3(0, 1, 2);
    gl_PrimitiveTriangleIndicesEXT[2 * lane + 1] = 4 * lane + uvec3(2, 1, 3);
}
