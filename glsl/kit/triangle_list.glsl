// Appends to an index buffer that is drawn indirectly.
#include "common.glsl"

writeonly buffer Indices { uint indices[]; };
buffer Arguments {
    uint index_count, instance_count, first_index;
    int vertex_offset;
    uint first_instance;
} arguments;
// It goes on growing when `indices` is full, and tells the host how much room to make.
buffer Count { uint count[]; };

// Makes room for `total` indices, from `first` on. False if there is none.
bool reserve_indices(uint total, out uint first) {
    first = atomicAdd(count[0], total);
    if (first + total > indices.length()) return false;
    atomicMax(arguments.index_count, first + total);
    return true;
}
