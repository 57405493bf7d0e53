#version 460
// Copies a tessellation's counts for the host to read back, and cancels its draw if the buffers overflowed.
// Reads: arguments, counts, push constants.
// Writes: arguments, counts.

layout(local_size_x = 1) in;
buffer Arguments {
    uint index_count, instance_count, first_index;
    int vertex_offset;
    uint first_instance;
} arguments;
// The vertices, which tessellation has counted, and then the indices.
buffer Counts { uint counts[]; };
layout(push_constant) uniform Capacity { uint vertices, indices; } capacity;

void main() {
    counts[1] = arguments.index_count;
    if (counts[0] > capacity.vertices || counts[1] > capacity.indices) arguments.index_count = 0;
}
