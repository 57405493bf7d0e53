#version 460
// Section 4.2.4: places symbols (signatures) on the water, as billboards that face the camera.
// Reads: base, chart, fields, names, push constants, style, terrain, terrain_blocks, terrain_cache, terrain_heights,
//   terrain_streaming, view.
// Writes: gl_Position, v_corner_opacity.
#define LABEL_CLEARANCE 0.5
#include "water/bombing.glsl"

layout(location = 0) out vec3 v_corner_opacity;

void main() {
    Glyph symbol = place_glyph(7);
    float pixels = fields_at(symbol.at).x / symbol.pixel;
    symbol.opacity *= smoothstep(0.5, 0.53, pixels / bombing.size);
    // Marsh keeps to the shallows, and thins out away from them.
    if (MARSH == 1) symbol.opacity *= smoothstep(0.0, 0.01, 1.25 - pixels / style.reach - 0.6 * symbol.random.z);
    if (textureLod(base, symbol.at / chart.size, 0.0).x < bombing.floor_height) symbol.opacity = 0.0;

    vec2 corner = vec2(ivec2(0x16, 0x34) >> gl_VertexIndex & 1) * vec2(2.0, 1.4) - vec2(1.0, 0.4);
    vec4 clip = depth_biased_clip(to_world(symbol.at, symbol.z), 0.02);
    mat3 rows = transpose(mat3(view.clip_from_world));
    vec2 per_pixel = view.pixel * vec2(length(rows[0]), -length(rows[1]));
    clip.xy += corner * 0.5 * bombing.size * per_pixel * clip.w;
    v_corner_opacity = vec3(corner, symbol.opacity);
    gl_Position = symbol.opacity > 0.0 ? clip : vec4(2.0, 2.0, 2.0, 1.0);
}
