#version 460
// Stream compaction, second pass: lists the items that are kept, and writes the indirect draws and dispatch for them.
// Reads: group_counts, masks, push constants.
// Writes: dispatch, order, points, quads, total.
#include "kit/subgroup_jobs.glsl"

layout(push_constant) uniform Runs { uint runs; };

readonly buffer Masks { uvec2 masks[]; };
readonly buffer GroupCounts { uint group_counts[]; };
writeonly buffer Order { uint order[]; };
writeonly buffer Total { uint total[]; };
struct Draw { uint vertex_count, instance_count, first_vertex, first_instance; };
struct IndexedDraw { uint index_count, instance_count, first_index; int vertex_offset; uint first_instance; };
writeonly buffer Points { Draw points[]; };
writeonly buffer Quads { IndexedDraw quads[]; };
struct Groups { uint x, y, z; };
writeonly buffer Dispatch { Groups dispatch[]; };

uint bits_in(uvec2 mask) { return bitCount(mask.x) + bitCount(mask.y); }

void do_job(uint run) {
    uint slot = 0, last = max(runs, 1) - 1;
    uvec2 mask = run < runs ? masks[run] : uvec2(0);
    if (mask == uvec2(0) && run != last) return;
    for (uint group = lane; group < run / 64; group += lanes) slot += group_counts[group];
    for (uint earlier = run / 64 * 64 + lane; earlier < run; earlier += lanes) slot += bits_in(masks[earlier]);
    slot = subgroupAdd(slot);
    for (uint item = lane; item < 64; item += lanes) {
        uint bit = 1u << item % 32;
        uvec2 before = mask & (item < 32 ? uvec2(bit - 1, 0) : uvec2(~0u, bit - 1));
        if (((item < 32 ? mask.x : mask.y) & bit) != 0) order[slot + bits_in(before)] = 64 * run + item;
    }
    if (run != last || lane != 0) return;
    slot += bits_in(mask);
    dispatch[0] = Groups((slot + 63) / 64, 1, 1);
    total[0] = slot;
    points[0] = Draw(slot, 1, 0, 0);
    quads[0] = INSTANCED == 1 ? IndexedDraw(6, slot, 0, 0, 0) : IndexedDraw(6 * slot, 1, 0, 0, 0);
}
