#version 460
// Copies an image that a window holds, and that may therefore only be sampled.
// Reads: picture.
// Writes: color.

uniform sampler2D picture;

layout(location = 0) out vec4 color;

void main() {
    color = texelFetch(picture, ivec2(gl_FragCoord.xy), 0);
}
