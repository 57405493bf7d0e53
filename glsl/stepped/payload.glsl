// The payload that a task group passes to its mesh groups.
const uint TASK_TRIANGLES = 128;
const uint MESH_SLABS = 32;

struct Payload {
    uint first_triangle;
    // The inclusive prefix sum of the triangles' slab counts.
    uint slabs_through[TASK_TRIANGLES];
};
taskPayloadSharedEXT Payload payload;
