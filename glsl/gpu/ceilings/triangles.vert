#version 460
// Places the vertices of a grid with one cell for each pixel. They are moved a little, so that no centre is on an edge.
// Reads: nothing.
// Writes: gl_Position.

void main() {
    vec2 corner = vec2(gl_VertexIndex % (SIDE + 1), gl_VertexIndex / (SIDE + 1)) + vec2(0.25, 0.0);
    gl_Position = vec4(2.0 * corner / SIDE - 1.0, 0.0, 1.0);
}
