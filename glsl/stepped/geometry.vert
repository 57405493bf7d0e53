#version 460
// The paper's vertex stage, by vertex pulling: fetches each vertex with its height in levels.
// Reads: field, mesh_vertices, terrain, thresholds.
// Writes: g_instance, g_point.
#include "stepped/source.glsl"

layout(location = 0) out int g_instance;
layout(location = 1) out Point g_point;

void main() {
    g_point = source_vertex(gl_VertexIndex);
    g_instance = gl_InstanceIndex;
}
