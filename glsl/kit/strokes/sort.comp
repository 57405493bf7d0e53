#version 460
// One step of a bitonic sort by rank. Every comparison puts the lower rank first, so the list needs no padding.
// Reads: order, push constants, ranks, total.
// Writes: order.
#include "common.glsl"

layout(local_size_x = 64) in;
// Pairs lie `gap` apart or, in the first step of a merge, mirror each other.
layout(push_constant) uniform Step { uint gap; uint mirrored; };

readonly buffer Ranks { uint ranks[]; };
readonly buffer Total { uint total[]; };
buffer Order { uint order[]; };

void main() {
    uint pair = gl_GlobalInvocationID.x, low = 2 * pair - (pair & (gap - 1));
    uint high = low ^ (mirrored == 1 ? 2 * gap - 1 : gap);
    if (high >= total[0]) return;
    uint first = order[low], second = order[high];
    if (ranks[first] > ranks[second] || ranks[first] == ranks[second] && first > second) {
        order[low] = second;
        order[high] = first;
    }
}
