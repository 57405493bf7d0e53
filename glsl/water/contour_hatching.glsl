// Section 4.2.2: wavy strokes along the waterlines, with D as their u and T as their v.

// See anchor.comp.
uniform usampler2D phases;
// One stroke per row: the offset of its centre line, from -1 to 1, and its width, from 0 to 1.
uniform sampler2D strokes;

// The paper's modified bilinear sampling: texels of other level sets are left out, and so are those beyond a seam. Each
// is extrapolated along the tangent to `at` first, so that a single one is enough. Negative if none is left.
float phase_at(vec2 at, vec2 tangent, int set) {
    vec2 corner = floor(at - 0.5), within = at - 0.5 - corner;
    uvec4 texels = textureGather(phases, (corner + 1.0) / chart.size);
    const vec4 X = vec4(0.0, 1.0, 1.0, 0.0), Y = vec4(1.0, 1.0, 0.0, 0.0);
    vec4 values = vec4(texels >> 9) / 16.0 + (within.x - X) * tangent.x + (within.y - Y) * tangent.y;
    vec4 weights = (1.001 - abs(within.x - X)) * (1.001 - abs(within.y - Y))
        * vec4(equal(texels & 511, uvec4((set & 255) + 1)));

    vec2 max_weights = max(weights.xy, weights.zw);
    vec2 their_values = mix(values.zw, values.xy, greaterThan(weights.xy, weights.zw));
    float nearest = max_weights.x > max_weights.y ? their_values.x : their_values.y;
    weights *= step(abs(values - nearest), vec4(2.0));
    float total = dot(weights, vec4(1.0));
    return total > 0.0 ? nearest + dot(weights, values - nearest) / total : -1.0;
}

// The fraction of the waterlines, from the shore, that has dense strokes.
const float DENSE_ZONE = 0.3;
// The lengths of dense and of short strokes, relative to loose ones.
const float DENSE_LENGTH = 1.3, SHORT_LENGTH = 0.55;
// The number of short strokes relative to the other layers, and the offset of every layer's kept fraction.
const float SHORT_DENSITY = 0.4, DENSITY_OFFSET = 0.12;
// How fast the kept fraction falls away from the shore, per unit of `stroke_spacing`.
const float OFFSHORE_THINNING = 1.6;
// The fraction that full randomness trims off a stroke offshore, and how much less it trims at the shore.
const float OFFSHORE_TRIM = 0.65, SHORE_TRIM_REDUCTION = 0.55;

// There are three layers, each on lines of its own. Dense strokes fill the half lines near the shore, loose ones
// lie on the whole lines, and short ones take over the half lines toward the middle of the stream.
float contour_hatches(ShadingPoint point) {
    float halves = round(2.0 * (line_number(point.distance / point.unit) + style.shift));
    float number = 0.5 * halves - style.shift;
    float line = line_distance(number) * point.unit, near = shore_proximity(point);
    int set = max(int(line + 0.5), 1);
    float phase = phase_at(point.at + point.normal * (float(set) + 0.5 - point.exact),
        vec2(-point.normal.y, point.normal.x), set);

    bool is_half = fract(0.5 * halves) > 0.25, is_dense = number < DENSE_ZONE * style.lines;
    float span = style.stroke_length * (is_half && !is_dense ? SHORT_LENGTH : is_dense ? DENSE_LENGTH : 1.0);
    float v = (phase / point.unit + style.sway * (0.6 + 0.4 * sin(2.4 * halves))) / span, along = fract(v);
    vec4 random = random4(ivec2(v, halves), point.level);

    // Offshore, strokes grow fewer and less regular.
    float keep_fraction = (1.0 - style.stroke_spacing * (1.0 - near) * OFFSHORE_THINNING)
        * (is_half && !is_dense ? SHORT_DENSITY : 1.0) + DENSITY_OFFSET;
    float trim = style.stroke_randomness * (OFFSHORE_TRIM - SHORE_TRIM_REDUCTION * near), start = trim * random.y;
    along = (along - start) / (1.0 - trim);
    vec2 profile = textureLod(strokes, vec2(along, (floor(random.z * 0.999 * STROKES) + 0.5) / STROKES), 0.0).xy;

    float clearance = 0.25 * line / (style.exponent * max(number, 0.5));
    float width = min(2.0 * style.stroke_thickness * (0.55 + 0.45 * near), 0.8 * clearance / point.across);
    float middle = line + profile.x * min(max(clearance - 0.6 * width * point.across, 0.0), 0.04 * span * point.unit);
    bool is_drawn = phase >= 0.0 && number > 0.4 && along == clamp(along, 0.0, 1.0);
    float opacity = is_drawn ? clamp((keep_fraction * point.weight - random.x) * 10.0, 0.0, 1.0) : 0.0;
    return stroke(abs(point.distance - middle) / point.across, width * profile.y * opacity);
}
