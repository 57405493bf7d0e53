#version 460
// Transforms the water's surface: a horizontal plane, with TILED a list of its tiles, or with DRAPED the height field's
// wet cells.
// Reads: chart, position, push constants, screen_tiles, terrain, terrain_blocks, terrain_cache, terrain_heights,
//   terrain_streaming, view.
// Writes: gl_Position, v_world.
#include "kit/height_field.glsl"
#include "water/tiles.glsl"
#include "kit/listed_tiles.glsl"

#if !DRAPED && !TILED
layout(location = 0) in vec3 position;
#endif
layout(location = 0) out vec3 v_world;

// How far a sample lies under the lowest rim around it, up to half a cell. A lake in real data has such pits, which
// another technique may smooth away, and its ground would then cover the water.
float pit_depth(ivec2 place) {
    vec4 rims = vec4(VOID);
    for (int away = 1; away <= 4; away *= 2) {
        rims = max(rims, vec4(terrain_z(place + ivec2(away, 0)), terrain_z(place - ivec2(away, 0)),
                              terrain_z(place + ivec2(0, away)), terrain_z(place - ivec2(0, away))));
    }
    return clamp(min(min(rims.x, rims.y), min(rims.z, rims.w)) - terrain_z(place), 0.0, 0.5 * terrain.step.x);
}

void main() {
    float fraction = 1e-3;
#if DRAPED
    ivec2 place = terrain_sample(gl_VertexIndex);
    v_world = terrain_position(place);
    // An adaptive mesh of the ground may also stand a pixel too high.
    vec3 toward = view.viewer.xyz - v_world * view.viewer.w;
    fraction += min((pit_depth(place) + view.pixel * length(toward)) / max(toward.z, 1e-6), 0.05);
#elif TILED
    v_world = tile_corner(listed_corner(gl_VertexIndex));
#else
    v_world = position + vec3(0.0, 0.0, chart.surface);
#endif
#if TRUE_DEPTH
    fraction = 0.0;
#endif
    gl_Position = depth_biased_clip(v_world, fraction);
}
