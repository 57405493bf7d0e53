// Reads the triangles that set_up.comp has stored.

uniform usampler2D raster_triangles;

uvec4 raster_field(uint triangle, uint field) { return texelFetch(raster_triangles, raster_texel(triangle, field), 0); }

mat3x4 raster_corners(uint triangle, uint field) {
    return mat3x4(uintBitsToFloat(raster_field(triangle, field)), uintBitsToFloat(raster_field(triangle, field + 1)),
                  uintBitsToFloat(raster_field(triangle, field + 2)));
}

// The first and the last sample of the box in a triangle's first texel.
ivec4 raster_box(uvec4 texel) { return ivec4(texel.xxyy >> uvec4(0, 16, 0, 16) & 0xffff); }

RasterTriangle raster_stored(uint triangle, uvec4 box_texel) {
    return RasterTriangle(raster_corners(triangle, RASTER_CORNERS), uintBitsToFloat(box_texel.z));
}
