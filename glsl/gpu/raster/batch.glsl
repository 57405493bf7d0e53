// What the passes of the compute rasteriser share. Every name has a prefix, since a draw's own shader is included beside
// them. For the same reason they include nothing from outside this folder.
#extension GL_EXT_scalar_block_layout : require

// It is no uniform block, since lavapipe 22.3 can crash on a shader with more than three.
struct RasterBatch {
    // The viewport.
    ivec2 corner, size;
    ivec2 bins;
    int bin_side;
    // The draw's triangles before this batch, in it, and in all.
    uint first_triangle, triangles, total;
    // The successive triangles that one bit of a bin stands for.
    uint per_bit;
    // An element is a vertex or an index.
    uint first_element, per_instance;
    int vertex_offset;
    // Always 0. A value that is combined with it hides its uniforms from that driver.
    uint zero;
};
#ifndef RASTER_BEGINS
layout(scalar) readonly buffer RasterBatches { RasterBatch raster_batch[]; };
#define raster_draw raster_batch[0]
#endif

// Over the batch's triangles, its large ones, and the bins in use.
struct RasterGroups { uint x, y, z; };
const int RASTER_SET_UP = 0, RASTER_LARGE = 1, RASTER_LISTED = 2;

const uint RASTER_ROW = 2048, RASTER_ROWS = 30;
// A bin begins with a bit for each of its other words that is not 0. Its last word says whether it is listed.
const uint RASTER_SUMMARY = 4, RASTER_BIN_WORDS = 33 * RASTER_SUMMARY + 1, RASTER_BITS = 1024 * RASTER_SUMMARY;

// A triangle has a texel for its box, one for each corner, and three for each varying.
const uint RASTER_BOX = 0, RASTER_CORNERS = 1, RASTER_VARYINGS = 4;
ivec2 raster_texel(uint triangle, uint field) {
    return ivec2(triangle % RASTER_ROW, triangle / RASTER_ROW + RASTER_ROWS * field);
}

// Rasterisation is homogeneous (Olano and Greer, "Triangle Scan Conversion using 2D Homogeneous Coordinates", 1997), so
// nothing is clipped.
struct RasterTriangle {
    // Clip space, scaled so that x / w and y / w count samples from the viewport's corner.
    mat3x4 corners;
    // -1 if it faces the viewer, else 1.
    float facing;
};

// The three edge functions at a place, and their change along x and y. They are positive inside. Two triangles get
// exactly opposite values for the edge that they share.
mat3 raster_edges(RasterTriangle triangle, vec2 at) {
    mat4x3 rows = transpose(triangle.corners);
    precise vec3 w = rows[3], x = rows[0] - at.x * w, y = rows[1] - at.y * w;
    precise vec3 values = x.yzx * y.zxy - x.zxy * y.yzx;
    precise vec3 along_x = w.zxy * y.yzx - w.yzx * y.zxy, along_y = w.yzx * x.zxy - w.zxy * x.yzx;
    return mat3(values, along_x, along_y) * triangle.facing;
}

uvec4 raster_bits(float value) { return uvec4(floatBitsToUint(value), 0, 0, 0); }
uvec4 raster_bits(vec2 value) { return uvec4(floatBitsToUint(value), 0, 0); }
uvec4 raster_bits(vec3 value) { return uvec4(floatBitsToUint(value), 0); }
uvec4 raster_bits(vec4 value) { return floatBitsToUint(value); }
uvec4 raster_bits(int value) { return uvec4(value, 0, 0, 0); }
uvec4 raster_bits(ivec2 value) { return uvec4(value, 0, 0); }
uvec4 raster_bits(ivec3 value) { return uvec4(value, 0); }
uvec4 raster_bits(ivec4 value) { return uvec4(value); }
uvec4 raster_bits(uint value) { return uvec4(value, 0, 0, 0); }
uvec4 raster_bits(uvec2 value) { return uvec4(value, 0, 0); }
uvec4 raster_bits(uvec3 value) { return uvec4(value, 0); }
uvec4 raster_bits(uvec4 value) { return value; }
