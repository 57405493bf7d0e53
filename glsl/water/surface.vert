#version 460
// Transforms the water's surface: a horizontal plane or, with DRAPED, the height field's wet cells.
// Reads: chart, position, terrain, terrain_blocks, terrain_cache, terrain_heights, terrain_streaming, view.
// Writes: gl_Position, v_world.
#include "kit/height_field.glsl"
#include "water/chart.glsl"

#if !DRAPED
layout(location = 0) in vec3 position;
#endif
layout(location = 0) out vec3 v_world;

void main() {
#if DRAPED
    v_world = terrain_position(terrain_sample(gl_VertexIndex));
#else
    v_world = position + vec3(0.0, 0.0, chart.surface);
#endif
    gl_Position = depth_biased_clip(v_world, 1e-3);
}
