// Antialiased lines. Include view.glsl first.
#ifndef LINE_GLSL
#define LINE_GLSL

// The coverage of a sample by a line of `width`, `pixels` from its centre. Both are in output pixels.
float stroke(float pixels, float width) {
    float blur = 0.5 / view.supersample, radius = 0.5 * max(width, 0.0);
    vec2 overlap = clamp(pixels + vec2(-blur, blur), -radius, radius);
    return (overlap.y - overlap.x) / (2.0 * blur);
}

// The coverage of a sample by a shape, at the signed distance `pixels` inside its edge.
float inside(float pixels) { return clamp(0.5 + pixels * view.supersample, 0.0, 1.0); }

#endif
