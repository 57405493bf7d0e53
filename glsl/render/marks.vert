#version 460
// Emits a quad for each cell of each mark, in drawing order.
// Reads: cells, push constants.
// Writes: cell_index, gl_Position.
#include "render/marks.glsl"

layout(location = 0) flat out uint cell_index;

void main() {
    cell_index = uint(gl_VertexIndex / 6);
    int corner = (0x312210 >> 4 * (gl_VertexIndex % 6)) & 3;
    vec2 pixel = cells[cell_index].corner + grid.cell_side * vec2(corner & 1, corner >> 1);
    gl_Position = vec4(2.0 * pixel / grid.picture - 1.0, 0.0, 1.0);
}
