#version 460
// Builds a grid's walls, without tops and with back-face culling. A wall that crosses a cell's diagonal has two panels,
// or one if the bend is too slight to see.
// Reads: arguments, field, model, push constants, vertex_count, viewer.
// Writes: arguments, indices, vertex_count, vertices.
#include "stepped/source.glsl"
#include "stepped/cut.glsl"
#define POSITIONS_ONLY
#include "stepped/store.glsl"

layout(local_size_x = 64) in;

// The walls are valid for every viewer within `slack` of this one.
uniform Viewer {
    vec4 place;
    float slack;
    // A wall's maximum error in world units, per unit of distance (or at any distance, in parallel projection).
    float tolerance;
} viewer;

// The higher ground is on the left of a wall, so it faces right.
bool is_front_facing(Point from, Point to) {
    vec2 along = (to.xy - from.xy) * model.scale.xy;
    vec2 toward = viewer.place.xy - to_world(vec3(from.xy, 0.0)).xy * viewer.place.w;
    return along.y * toward.x - along.x * toward.y > -viewer.slack * length(along);
}

// The foot and the top of a wall at one point.
void store_vertical_edge(uint at, Point point, int threshold) {
    store_vertex(at, point, vec3(point.xy, float(threshold) - 0.5), 0);
    store_vertex(at + 1, point, vec3(point.xy, float(threshold) + 0.5), 0);
}

// A wall through three points, of which the first two may be the same.
void add_wall(Point first, Point middle, Point last, int threshold) {
    vec2 chord = (last.xy - first.xy) * model.scale.xy, bend = (middle.xy - first.xy) * model.scale.xy;
    float view_distance = distance(to_world(vec3(middle.xy, threshold)), viewer.place.xyz) - viewer.slack;
    float tolerance = viewer.tolerance * (viewer.place.w == 0.0 ? 1.0 : view_distance);
    if (abs(chord.x * bend.y - chord.y * bend.x) < tolerance * length(chord)) middle = first;
    bool has_first = is_front_facing(first, middle), has_last = is_front_facing(middle, last);
    uint panels = uint(has_first) + uint(has_last), first_vertex, index;
    if (panels == 0 || !reserve(2 * panels + 2, 2 * panels, first_vertex, index)) return;
    store_vertical_edge(first_vertex, Point(has_first ? first.xy : middle.xy, 0.0), threshold);
    for (uint panel = 0; panel < panels; panel++, first_vertex += 2, index += 6) {
        store_vertical_edge(first_vertex + 2, Point(has_first && panel == 0 ? middle.xy : last.xy, 0.0), threshold);
        store_triangle(index, first_vertex + uvec3(0, 2, 3));
        store_triangle(index + 3, first_vertex + uvec3(0, 3, 1));
    }
}

Point choose_point(bool first, Point a, Point b) { return Point(first ? a.xy : b.xy, first ? a.u : b.u); }

void main() {
    uint columns = model.size.x - 1, index = chunk.first / 2 + gl_GlobalInvocationID.x;
    if (gl_GlobalInvocationID.x >= chunk.count / 2) return;
    ivec2 cell = ivec2(index % columns, index / columns);
    vec4 u = cell_corners(cell);
    if (is_void(lowest(u))) return;
    ivec4 level = ivec4(u);
    ivec2 diagonal = ivec2(min(level.w, level.y), max(level.w, level.y));
    // A threshold that crosses the diagonal makes one long wall; any other cuts off one corner, or both.
    ivec2 beyond = max(level.xz - diagonal.y, 0) + max(diagonal.x - level.xz, 0);
    int long_walls = diagonal.y - diagonal.x, short_walls = beyond.x + beyond.y;

    Point north_west = Point(vec2(cell), u.w), south_east = Point(vec2(cell + 1), u.y);
    Point south_west = Point(vec2(cell.x, cell.y + 1), u.x), north_east = Point(vec2(cell.x + 1, cell.y), u.z);
    bool falls = u.w > u.y;
    Point high = choose_point(falls, north_west, south_east), low = choose_point(falls, south_east, north_west);
    Point before = choose_point(falls, south_west, north_east), after = choose_point(falls, north_east, south_west);
    for (int wall = 0; wall < long_walls + short_walls; wall++) {
        int threshold = diagonal.x + 1 + wall;
        Point first, last;
        if (wall < long_walls) {
            first = cut(before, choose_point(before.u < threshold, high, low), threshold);
            last = cut(after, choose_point(after.u < threshold, high, low), threshold);
        } else {
            bool is_south = wall - long_walls < beyond.x;
            Point corner = choose_point(is_south, south_west, north_east);
            int rank = wall - long_walls - (is_south ? 0 : beyond.x);
            bool is_peak = corner.u > high.u;
            threshold = is_peak ? level_of(corner) - rank : level_of(corner) + 1 + rank;
            first = cut(corner, choose_point(is_south == is_peak, south_east, north_west), threshold);
            last = cut(corner, choose_point(is_south == is_peak, north_west, south_east), threshold);
        }
        add_wall(first, choose_point(wall < long_walls, cut(high, low, threshold), first), last, threshold);
    }
}
