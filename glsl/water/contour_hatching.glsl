// Section 4.2.2: wavy strokes along the waterlines, with D as their u and T as their v.

// See anchor.comp.
uniform usampler2D phases;
// One stroke per row: how far its middle strays, from -1 to 1, and its width, from 0 to 1.
uniform sampler2D strokes;

// The paper's modified bilinear sampling: texels of other level sets are left out, and so are those beyond a
// seam. Each is carried along the tangent to `at` first, so that a single one is enough. Negative if none is.
float phase_at(vec2 at, vec2 tangent, int set) {
    vec2 corner = floor(at - 0.5), within = at - 0.5 - corner;
    uvec4 texels = textureGather(phases, (corner + 1.0) / chart.size);
    const vec4 X = vec4(0.0, 1.0, 1.0, 0.0), Y = vec4(1.0, 1.0, 0.0, 0.0);
    vec4 values = vec4(texels >> 9) / 16.0 + (within.x - X) * tangent.x + (within.y - Y) * tangent.y;
    vec4 weights = (1.001 - abs(within.x - X)) * (1.001 - abs(within.y - Y)) * vec4(equal(texels & 511, uvec4((set & 255) + 1)));

    vec2 heavier = max(weights.xy, weights.zw), its = mix(values.zw, values.xy, greaterThan(weights.xy, weights.zw));
    float nearest = heavier.x > heavier.y ? its.x : its.y;
    weights *= step(abs(values - nearest), vec4(2.0));
    float total = dot(weights, vec4(1.0));
    return total > 0.0 ? nearest + dot(weights, values - nearest) / total : -1.0;
}

// There are three layers, each on lines of its own. Dense strokes fill the half lines near the shore, loose ones
// lie on the whole lines, and short ones take over the half lines toward the middle of the stream.
float contour_hatches(ShadingPoint spot) {
    float halves = round(2.0 * (line_number(spot.distance / spot.unit) + style.shift)), number = 0.5 * halves - style.shift;
    float line = line_distance(number) * spot.unit, near = nearness(spot);
    int set = max(int(line + 0.5), 1);
    float phase = phase_at(spot.at + spot.normal * (float(set) + 0.5 - spot.exact), vec2(-spot.normal.y, spot.normal.x), set);

    bool is_half = fract(0.5 * halves) > 0.25, is_dense = number < 0.3 * style.lines;
    float span = style.stroke_length * (is_half && !is_dense ? 0.55 : is_dense ? 1.3 : 1.0);
    float v = (phase / spot.unit + style.sway * (0.6 + 0.4 * sin(2.4 * halves))) / span, along = fract(v);
    vec4 random = random4(ivec2(v, halves), spot.level);

    // Offshore, strokes grow fewer and less regular.
    float share = (1.0 - style.stroke_spacing * (1.0 - near) * 1.6) * (is_half && !is_dense ? 0.4 : 1.0) + 0.12;
    float trim = style.stroke_randomness * (0.65 - 0.55 * near), start = trim * random.y;
    along = (along - start) / (1.0 - trim);
    vec2 map = textureLod(strokes, vec2(along, (floor(random.z * 0.999 * STROKES) + 0.5) / STROKES), 0.0).xy;

    float room = 0.25 * line / (style.exponent * max(number, 0.5));
    float width = min(2.0 * style.stroke_thickness * (0.55 + 0.45 * near), 0.8 * room / spot.across);
    float middle = line + map.x * min(max(room - 0.6 * width * spot.across, 0.0), 0.04 * span * spot.unit);
    bool is_drawn = phase >= 0.0 && number > 0.4 && along == clamp(along, 0.0, 1.0);
    float presence = is_drawn ? clamp((share * spot.weight - random.x) * 10.0, 0.0, 1.0) : 0.0;
    return stroke(abs(spot.distance - middle) / spot.across, width * map.y * presence);
}
