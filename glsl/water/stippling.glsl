// Section 4.2.1: texture bombing, with the dots drawn onto the waterlines.

// The side of a cell, in nominal pixels.
const float CELL = 4.6;

// One layer of dots. `shift` is added to the step function's h; `density` is the fraction of dots that are kept.
float stipple_layer(ShadingPoint point, int layer, float shift, float density) {
    vec2 grid = point.at / (CELL * point.unit) + float(layer) * vec2(0.5, 0.47), cell = floor(grid);
    vec2 from_centre = (grid - cell - 0.5) * CELL;
#if LOCAL_STIPPLES
    // The distance is nearly linear across a cell, so this fragment's own sample serves every layer.
    vec2 normal = point.normal;
    float offshore = point.distance / point.unit - dot(normal, from_centre);
#else
    vec3 sampled = fields_at(point.at - from_centre * point.unit).xyz;
    vec2 normal = sampled.yz * inversesqrt(max(dot(sampled.yz, sampled.yz), 1e-12));
    float offshore = sampled.x / point.unit;
#endif
    vec4 random = random4(ivec2(cell), 16 * point.level + layer);
    float number = floor(line_number(offshore) + style.shift + shift + 0.5) - style.shift - shift;

    // Displacement: along the gradient onto the line, and a little along it.
    vec2 centre = normal * (line_distance(number) - offshore + 0.5 * (random.z - 0.5))
        + vec2(-normal.y, normal.x) * 1.6 * (random.y - 0.5);
    // Selection: only if the dot stays in its own cell. It shrinks toward the edge, so that it never pops.
    float scale = point.unit / point.pixel, clearance = (0.5 * CELL - max(abs(centre.x), abs(centre.y))) * scale;
    float radius = min(0.5 * style.dot_size * (0.75 + 0.4 * random.w), 1.5 * clearance - 0.5);
    // Filtering: a random fraction of the dots is left out.
    radius *= number > 0.2 ? clamp((density * point.weight - random.x) * 8.0, 0.0, 1.0) : 0.0;
    return inside(radius - length(from_centre - centre) * scale) * clamp(2.0 * radius * view.supersample, 0.0, 1.0);
}

// `shade` runs from 0 to 1, and `speed` from 0 to 2.
float stipples(ShadingPoint point, float shade, float speed) {
    float density = style.dot_density * mix(sqrt(shore_proximity(point)), 1.0, shade) * speed * 1.2;
    float ink = max(stipple_layer(point, 0, 0.0, density), stipple_layer(point, 1, 0.0, density));
#if SHADED
    // Further passes put dots between the lines: first halfway, then at the quarters.
    for (int layer = 2; layer < (shade > 0.0 ? 8 : 0); layer++) {
        ink = max(ink, stipple_layer(point, layer, layer < 4 ? 0.5 : layer < 6 ? 0.25 : 0.75,
            1.2 * shade - (layer < 4 ? 0.0 : 0.2)));
    }
#endif
    return ink;
}
