// Paint is given in sRGB, and the canvas takes linear light.

vec3 to_linear(vec3 color) {
    color = clamp(color, 0.0, 1.0);
    return mix(color / 12.92, pow((color + 0.055) / 1.055, vec3(2.4)), step(0.04045, color));
}
