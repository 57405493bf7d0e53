// What a vertex shader finds around it in a compute shader. See src/gpu/compute_raster/adapt.rs.

layout(rgba32ui) writeonly uniform uimage2D raster_triangles;
readonly buffer RasterVertices { uint raster_vertices[]; };

uint raster_triangle, raster_corner;
int raster_vertex, raster_instance;
vec4 raster_position;

#define gl_VertexIndex raster_vertex
#define gl_InstanceIndex raster_instance
#define gl_Position raster_position

#ifdef RASTER_STRIDE
// The four words from an attribute on. Those past its end are not used.
uvec4 raster_attribute(uint offset) {
    uvec4 at = min(raster_vertex * RASTER_STRIDE + offset + uvec4(0, 1, 2, 3), raster_vertices.length() - 1);
    return uvec4(raster_vertices[at.x], raster_vertices[at.y], raster_vertices[at.z], raster_vertices[at.w]);
}
#endif

#define RASTER_INTEGER(location, offset) raster_attribute(offset)
#define RASTER_SMOOTH(location, offset) uintBitsToFloat(raster_attribute(offset))
#define RASTER_STORE(location, bits) \
    imageStore(raster_triangles, raster_texel(raster_triangle, RASTER_VARYINGS + 3 * location + raster_corner), bits)
