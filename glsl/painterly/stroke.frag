#version 460
// Textures a stroke with the brush, and writes its premultiplied colour and, with NORMALS, its normal.
// Reads: brushes, heading, on_mark, paint.
// Writes: color, normal.
#include "painterly/brush.glsl"

layout(location = 0) in vec2 on_mark;
layout(location = 1) flat in vec4 paint;
layout(location = 2) flat in vec2 heading;

layout(location = 0) out vec4 color;
#if NORMALS
layout(location = 1) out vec4 normal;
#endif

void main() {
    vec2 uv = on_mark / vec2(1.0, MARKS);
#if ONE_LEVEL
    vec2 right = dFdxFine(uv) * textureSize(brushes, 0), down = dFdyFine(uv) * textureSize(brushes, 0);
    vec4 brush = textureLod(brushes, uv, nearest_level(max(dot(right, right), dot(down, down))));
#else
    vec4 brush = texture(brushes, uv);
#endif
    color = paint_color(brush, paint);
#if NORMALS
    normal = vec4(0.5 + paint_tilt(brush, heading), 1.0, 1.0) * color.a;
#endif
}
