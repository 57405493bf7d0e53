#version 460
// Counts a batch's triangles, and starts its dispatches.
// Reads: arguments, raster_draw.
// Writes: raster_batch, raster_dispatches.
#include "gpu/raster/batch.glsl"

layout(local_size_x = 1) in;

readonly buffer Arguments { uint arguments[]; };
layout(scalar) writeonly buffer Batch { RasterBatch raster_batch[]; };
layout(scalar) writeonly buffer Dispatches { RasterGroups raster_dispatches[]; };

void main() {
#if INDIRECT
    uint at = raster_draw.first_argument, elements = arguments[at], instances = arguments[at + 1];
    uint first_element = arguments[at + 2];
    int vertex_offset = INDEXED == 1 ? int(arguments[at + 3]) : 0;
#else
    uint elements = raster_draw.elements, instances = raster_draw.instances, first_element = raster_draw.first_element;
    int vertex_offset = raster_draw.vertex_offset;
#endif
    uint total = elements / 3 * instances, groups = raster_draw.bin_side / 8;
    uint own = min(total - min(raster_draw.first_triangle, total), RASTER_ROW * RASTER_ROWS);
    raster_batch[0] = RasterBatch(own, own / RASTER_BITS + 1, first_element, elements / 3, vertex_offset, total);
    raster_dispatches[RASTER_SET_UP] = RasterGroups((own + 63) / 64, 1, 1);
    raster_dispatches[RASTER_LARGE] = RasterGroups(0, 1, 1);
    raster_dispatches[RASTER_LISTED] = RasterGroups(0, groups, groups);
}
