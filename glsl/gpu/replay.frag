#version 460
// Takes the place of a draw's own fragment shader in the overdraw and wireframe views.
// Reads: nothing.
// Writes: color.

layout(location = 0) out vec4 color;

void main() {
    color = vec4(VALUE);
}
