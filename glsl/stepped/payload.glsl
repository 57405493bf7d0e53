// What a task group hands to its mesh groups.
const uint TASK_TRIANGLES = 128;
const uint MESH_SLABS = 32;

struct Payload {
    uint first_triangle;
    // The number of slabs in the group's triangles up to and including each.
    uint slabs_through[TASK_TRIANGLES];
};
taskPayloadSharedEXT Payload payload;
