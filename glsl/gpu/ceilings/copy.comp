#version 460
// Measures the rate of copying within the device's memory.
// Reads: source.
// Writes: copied.

layout(local_size_x = 256) in;
readonly buffer Source { uvec4 source[]; };
writeonly buffer Copied { uvec4 copied[]; };

void main() {
    uint index = gl_GlobalInvocationID.y * ROW + gl_GlobalInvocationID.x;
    copied[index] = source[index];
}
