// The paint that a stroke leaves, from a texel of its brush.

// The normal along and across the brush, the tone of its bristles, and its opacity.
uniform sampler2D brushes;

// The mip level for the square of a footprint, in texels. Half its exponent is log2 of the footprint.
int nearest_level(float footprint) { return max((floatBitsToInt(footprint) >> 23) - 126, 0) >> 1; }

// Premultiplied by its opacity.
vec4 paint_color(vec4 brush, vec4 paint) { return vec4(min(paint.rgb * (0.5 + brush.b), 1.0), 1.0) * brush.a * paint.a; }

// Half the normal's x and y on the screen, for a stroke that runs along `heading`.
vec2 paint_tilt(vec4 brush, vec2 heading) {
    vec2 tilt = brush.xy - 128.0 / 255.0;
    return tilt.x * heading + tilt.y * vec2(-heading.y, heading.x);
}
