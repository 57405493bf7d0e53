// Sets a triangle's bit in the bins that it touches, and lists the bins in use.

layout(scalar) buffer RasterDispatches { RasterGroups raster_dispatches[]; };
buffer RasterBins { uint raster_bins[]; };
writeonly buffer RasterListed { uint raster_listed[]; };

// Tries every `stride`th bin of a box of samples, from its `first` bin on.
void raster_bin(uint number, RasterTriangle triangle, ivec4 box, int first, int stride) {
    box /= raster_draw.bin_side;
    ivec2 counts = box.zw - box.xy + 1;
    uint bit = number / raster_draw.per_bit;
    for (int index = first; index < counts.x * counts.y; index += stride) {
        ivec2 bin = box.xy + ivec2(index % counts.x, index / counts.x);
        mat3 edges = raster_edges(triangle, (bin + 0.5) * raster_draw.bin_side);
        if (any(lessThan(edges[0] + 0.5 * raster_draw.bin_side * (abs(edges[1]) + abs(edges[2])), vec3(0.0)))) continue;
        uint start = (bin.y * raster_draw.bins.x + bin.x) * RASTER_BIN_WORDS;
        if (atomicOr(raster_bins[start + RASTER_SUMMARY + bit / 32], 1u << bit % 32) != 0) continue;
        atomicOr(raster_bins[start + bit / 1024], 1u << bit / 32 % 32);
        if (atomicExchange(raster_bins[start + RASTER_BIN_WORDS - 1], 1) == 0) {
            raster_listed[atomicAdd(raster_dispatches[RASTER_LISTED].x, 1)] = start / RASTER_BIN_WORDS;
        }
    }
}
