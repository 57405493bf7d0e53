// The buffers that tessellation fills.
#ifndef STORE_GLSL
#define STORE_GLSL
#include "stepped/model.glsl"

layout(push_constant, scalar) uniform Span {
    uint first;
    uint count;
} chunk;

struct Vertex {
    vec3 position;
#ifndef POSITIONS_ONLY
    int face;
#endif
#if MESH
    float u;
    vec3 normal;
    vec3 color;
    vec2 uv;
#endif
};
writeonly buffer Vertices { Vertex vertices[]; };
writeonly buffer Indices { uint indices[]; };
buffer Arguments {
    uint index_count, instance_count, first_index;
    int vertex_offset;
    uint first_instance;
} arguments;
buffer VertexCount { uint vertex_count[]; };

// Allocates by atomics. False if the buffers are full. The counts still grow, and tell the host the capacity needed.
bool reserve(uint vertex_total, uint triangle_total, out uint first_vertex, out uint first_index) {
    first_vertex = atomicAdd(vertex_count[0], vertex_total);
    first_index = atomicAdd(arguments.index_count, 3 * triangle_total);
    return first_vertex + vertex_total <= vertices.length() && first_index + 3 * triangle_total <= indices.length();
}

void store_vertex(uint at, Point point, vec3 position, int face) {
#if MESH
    vertices[at] = Vertex(position, face, point.u, point.normal, point.color, point.uv);
#elif defined(POSITIONS_ONLY)
    vertices[at] = Vertex(position);
#else
    vertices[at] = Vertex(position, face);
#endif
}

void store_triangle(uint at, uvec3 corners) {
    indices[at] = corners.x;
    indices[at + 1] = corners.y;
    indices[at + 2] = corners.z;
}

#endif
