#version 460
// Counts a batch's triangles, and starts its dispatches.
// Reads: arguments, push constants, raster_batch.
// Writes: raster_batch, raster_dispatches.
#define RASTER_BEGINS
#include "gpu/raster/batch.glsl"

layout(local_size_x = 1) in;

layout(push_constant, scalar) uniform Drawn {
    ivec2 corner, size, bins;
    int bin_side;
    uint first_triangle;
    // Those of a direct draw.
    uint first_element, elements, instances;
    int vertex_offset;
    // The word at which an indirect draw's arguments begin.
    uint first_argument;
} drawn;

readonly buffer Arguments { uint arguments[]; };
layout(scalar) writeonly buffer Batch { RasterBatch raster_batch[]; };
layout(scalar) writeonly buffer Dispatches { RasterGroups raster_dispatches[]; };

void main() {
#if INDIRECT
    uint at = drawn.first_argument, elements = arguments[at], instances = arguments[at + 1];
    uint first_element = arguments[at + 2];
    int vertex_offset = INDEXED == 1 ? int(arguments[at + 3]) : 0;
#else
    uint elements = drawn.elements, instances = drawn.instances, first_element = drawn.first_element;
    int vertex_offset = drawn.vertex_offset;
#endif
    uint total = elements / 3 * instances, groups = drawn.bin_side / 8;
    uint own = min(total - min(drawn.first_triangle, total), RASTER_ROW * RASTER_ROWS);
    raster_batch[0] = RasterBatch(drawn.corner, drawn.size, drawn.bins, drawn.bin_side, drawn.first_triangle, own, total,
                                  own / RASTER_BITS + 1, first_element, elements / 3, vertex_offset, 0);
    raster_dispatches[RASTER_SET_UP] = RasterGroups((own + 63) / 64, 1, 1);
    raster_dispatches[RASTER_LARGE] = RasterGroups(0, 1, 1);
    raster_dispatches[RASTER_LISTED] = RasterGroups(0, groups, groups);
}
