#version 460
// Vertex pulling for the listed tiles of the shadow on the page.
// Reads: page, page_ink, page_tiles, view.
// Writes: gl_Position, v_clip, v_on_map.
#include "view.glsl"
#include "kit/light/page.glsl"

readonly buffer PageTiles { uint page_tiles[]; };

layout(location = 0) out vec2 v_on_map;
// x, y and w in the clip space of the whole picture.
layout(location = 1) out vec3 v_clip;

void main() {
    uint tile = page_tiles[gl_VertexIndex / 6], corner = 1u << gl_VertexIndex % 6;
    vec2 within = vec2((corner & 0x16u) != 0, (corner & 0x34u) != 0);
    v_on_map = (vec2(tile % TILES, tile / TILES) + within) / TILES;
    vec4 point = vec4(page.corner + v_on_map * page.size, page.base, 1.0);
    v_clip = (page_ink.clip_from_world * point).xyw;
    gl_Position = view.clip_from_world * point;
}
