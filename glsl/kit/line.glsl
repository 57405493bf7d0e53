// Antialiased lines. Include view.glsl first.
#ifndef LINE_GLSL
#define LINE_GLSL

// The share of a sample that a line of `width` covers, `pixels` from its middle. Both are in finished pixels.
float stroke(float pixels, float width) {
    float blur = 0.5 / view.supersample, radius = 0.5 * max(width, 0.0);
    vec2 overlap = clamp(pixels + vec2(-blur, blur), -radius, radius);
    return (overlap.y - overlap.x) / (2.0 * blur);
}

// The share of a sample that lies inside a shape, `pixels` from its edge.
float inside(float pixels) { return clamp(0.5 + pixels * view.supersample, 0.0, 1.0); }

#endif
