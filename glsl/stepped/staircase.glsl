// Section 3.2: one triangle as a staircase.
//
// The triangle is cut at each threshold. Each slab between two cuts is flat at its level, and each cut has a wall. All
// of it is one triangle strip of 3 + 4n vertices for n cuts, whatever the configuration: the strip zigzags between the
// long edge and the two short ones, and includes the middle corner where it passes it.
//
// The including shader defines `emit`, which receives the strip's vertices.
#ifndef STAIRCASE_GLSL
#define STAIRCASE_GLSL
#include "stepped/blend.glsl"
#include "stepped/cut.glsl"
#include "stepped/face.glsl"

void emit(Point point, vec3 position, int face);

// Corners counter-clockwise, with `middle` between the others in height. The stairs go up or down from `start`.
struct Staircase {
    Point start, middle, end;
};

Staircase staircase(Point a, Point b, Point c) {
    if ((a.u <= b.u) == (b.u <= c.u)) return Staircase(a, b, c);
    if ((b.u <= c.u) == (c.u <= a.u)) return Staircase(b, c, a);
    return Staircase(c, a, b);
}

int slab_count(Staircase stairs) { return abs(level_of(stairs.end) - level_of(stairs.start)) + 1; }

int middle_slab(Staircase stairs) { return abs(level_of(stairs.middle) - level_of(stairs.start)); }

// The vertices that `emit_slabs` emits for these slabs.
int strip_length(Staircase stairs, int first, int count) {
    bool has_middle = uint(middle_slab(stairs) - first) < uint(count);
    return 4 * count + (first == 0 ? 1 : 2) + (has_middle ? 1 : 0) - (first + count == slab_count(stairs) ? 3 : 0);
}

// Whether a strip that begins at this slab has its first triangle clockwise.
bool begins_reversed(Staircase stairs, int first) { return first > 0 && first <= middle_slab(stairs); }

void emit_at_level(Point point, int level, int face) { emit(point, stepped_position(point, level), face); }

// The two ends of the cut that follows `slab`, in the strip's order.
void cut_after(Staircase stairs, int slab, int threshold, out Point first, out Point second) {
    bool passed = slab >= middle_slab(stairs);
    Point along = cut(stairs.start, stairs.end, threshold);
    Point across = cut(stairs.middle, passed ? stairs.end : stairs.start, threshold);
    first = passed ? along : across;
    second = passed ? across : along;
}

// Emits `count` slabs from `first`, each with the wall that follows it.
void emit_slabs(Staircase stairs, int first, int count) {
    int rise = stairs.end.u > stairs.start.u ? 1 : -1, level = level_of(stairs.start) + first * rise;
    Point left = stairs.start, right = stairs.start;
    if (first > 0) {
        cut_after(stairs, first - 1, max(level, level - rise), left, right);
        emit_at_level(left, level, top_face(level));
    }
    emit_at_level(right, level, top_face(level));
    for (int slab = first; slab < first + count; slab++) {
        if (slab == middle_slab(stairs)) emit_at_level(stairs.middle, level, top_face(level));
        if (level == level_of(stairs.end)) {
            emit_at_level(stairs.end, level, top_face(level));
            break;
        }
        int threshold = max(level, level + rise);
        cut_after(stairs, slab, threshold, left, right);
        emit_at_level(left, level, wall_face(threshold));
        emit_at_level(right, level, wall_face(threshold));
        level += rise;
        emit_at_level(left, level, top_face(level));
        emit_at_level(right, level, top_face(level));
    }
}

#endif
