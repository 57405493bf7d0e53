// Section 4.2.1: fine lines beside the shore, ever wider apart and fainter.

float waterlines(ShadingPoint point) {
    float unit = point.unit / point.stretch;
    float number = floor(line_number(point.distance / unit) + style.shift + 0.5) - style.shift;
    float line = line_distance(number) * unit, near = shore_proximity(point);
    // Lines that an oblique view crowds together get thinner, so that they do not merge.
    float gap = line / (style.exponent * max(number, 0.5) * point.across);
    float width = min(style.line_width * sqrt(near) * (0.75 + 0.25 * near), 0.4 * gap);
    return number > 0.25 ? stroke(abs(point.distance - line) / point.across, width) : 0.0;
}
