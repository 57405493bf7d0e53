#version 460
// Textures a stroke with the brush, and writes its premultiplied colour and, with NORMALS, its normal.
// Reads: brushes, heading, on_mark, paint.
// Writes: color, normal.

layout(location = 0) in vec2 on_mark;
layout(location = 1) flat in vec4 paint;
layout(location = 2) flat in vec2 heading;

// The normal along and across the brush, the tone of its bristles, and its opacity.
uniform sampler2D brushes;

layout(location = 0) out vec4 color;
#if NORMALS
layout(location = 1) out vec4 normal;
#endif

void main() {
    vec2 uv = on_mark / vec2(1.0, MARKS);
#if ONE_LEVEL
    vec2 right = dFdxFine(uv) * textureSize(brushes, 0), down = dFdyFine(uv) * textureSize(brushes, 0);
    // Half the exponent of the squared footprint is the whole part of log2 of the footprint.
    int mip = max((floatBitsToInt(max(dot(right, right), dot(down, down))) >> 23) - 126, 0) >> 1;
    vec4 brush = textureLod(brushes, uv, mip);
#else
    vec4 brush = texture(brushes, uv);
#endif
    float opacity = brush.a * paint.a;
    color = vec4(min(paint.rgb * (0.5 + brush.b), 1.0), 1.0) * opacity;
#if NORMALS
    vec2 tilt = brush.xy - 128.0 / 255.0;
    normal = vec4(0.5 + tilt.x * heading + tilt.y * vec2(-heading.y, heading.x), 1.0, 1.0) * opacity;
#endif
}
