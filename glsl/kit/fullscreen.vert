#version 460
// Emits one full-screen triangle.
// Reads: nothing.
// Writes: gl_Position.

void main() {
    gl_Position = vec4(gl_VertexIndex == 2 ? 3.0 : -1.0, gl_VertexIndex == 1 ? 3.0 : -1.0, 0.0, 1.0);
}
