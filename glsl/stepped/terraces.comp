#version 460
// Rasterises the depth of the terraces' small triangles, and lists the large ones.
// Reads: arguments, count, model, samples, triangles, vertices, view, visibility.
// Writes: arguments, count, indices, visibility.
#include "stepped/model.glsl"
// Sizes vary widely among neighbours, and a subgroup takes as long as its largest triangle.
#define MAX_BOX 64.0
// Nearly every sample lies beside an edge, so a wider margin would show.
#define SNAPPED 1
#include "kit/visibility_buffer.glsl"

layout(local_size_x = 64) in;

struct Vertex { vec3 position; };
readonly buffer Vertices { Vertex vertices[]; };
readonly buffer Triangles { uint triangles[]; };

vec3 corner_of(uint index) { return corner_at(to_clip(vertices[index].position)); }

void main() {
    uint first = 3 * (gl_GlobalInvocationID.y * ROW_LENGTH + gl_GlobalInvocationID.x), next;
    if (first >= triangles.length()) return;
    uvec3 corners = uvec3(triangles[first], triangles[first + 1], triangles[first + 2]);
    vec3 a = corner_of(corners.x), b = corner_of(corners.z), d = corner_of(corners.y);
    if (rasterise(a, b, d, d, false) && reserve_indices(3, next)) {
        indices[next] = corners.x;
        indices[next + 1] = corners.y;
        indices[next + 2] = corners.z;
    }
}
