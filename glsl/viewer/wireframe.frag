#version 460
// Lays the edges of a frame's triangles over a pale copy of its picture.
// Reads: edges, picture.
// Writes: color.

uniform sampler2D picture;
uniform sampler2D edges;

layout(location = 0) out vec4 color;

void main() {
    ivec2 at = ivec2(gl_FragCoord.xy);
    vec3 pale = mix(texelFetch(picture, at, 0).rgb, vec3(1.0), 0.6);
    color = vec4(mix(pale, vec3(0.005, 0.015, 0.07), texelFetch(edges, at, 0).x), 1.0);
}
