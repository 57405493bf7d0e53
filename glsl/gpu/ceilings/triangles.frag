#version 460
// Marks the pixels that the grid covers.
// Reads: nothing.
// Writes: covered.

layout(location = 0) out float covered;

void main() { covered = 1.0; }
