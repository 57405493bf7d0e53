#version 460
// Adaptive LOD: picks the triangles of a view-dependent mesh from a binary tree of right triangles (Lindstrom and
// Pascucci, "Terrain Simplification Simplified", 2002).
//
// Errors and radii are nested, so a triangle is in the mesh exactly if the sample at its apex is needed and the middle
// of its hypotenuse is not. No invocation thus waits for another. Each takes one node from the top of the tree, in heap
// order from 2, and those in the lowest of these generations walk their subtree of up to 64 leaves.
// Reads: arguments, blocks, count, errors, push constants, terrain, terrain_heights, view, visible_blocks.
// Writes: arguments, count, indices.
#include "kit/height_field.glsl"
#include "kit/height_field/visibility.glsl"
#include "kit/triangle_list.glsl"
#include "view.glsl"

layout(local_size_x = 64) in;

layout(push_constant, scalar) uniform Selection {
    // In pixels.
    float tolerance;
    // The highest z.
    float top;
    // The side of the square that nodes 2 and 3 cover.
    int root_side;
    uint nodes;
} selection;

// See src/kit/height_field/errors.rs.
uniform sampler2D errors;

// The hypotenuse runs from `a` to `b`.
struct Triangle { ivec2 a, b, apex; };

ivec2 middle_of(Triangle triangle) { return (triangle.a + triangle.b) >> 1; }

Triangle child_of(Triangle parent, bool is_second) {
    return Triangle(is_second ? parent.b : parent.apex, is_second ? parent.apex : parent.a, middle_of(parent));
}

// Whether the mesh needs the sample at `place`, in the middle of a hypotenuse that ends at `end`.
bool is_needed(ivec2 place, ivec2 end) {
    // Over all generations, a sample's children lie within this many times its distance from `end`.
    const float NESTING = 2.42;
    // `precise` makes every triangle that asks about a sample get the same answer.
    precise float radius = NESTING * length(vec2(end - place)) * max(terrain.step.x, -terrain.step.y);
    precise vec2 way = terrain.origin + vec2(place) * terrain.step - view.eye.xy;
    precise float away = max(sqrt(way.x * way.x + way.y * way.y) - radius, 0.0);
    precise float above = view.eye.z - clamp(view.eye.z, 0.0, selection.top);
    precise float nearest = view.viewer.w == 0.0 ? 1.0 : sqrt(away * away + above * above);
    precise float limit = selection.tolerance * view.pixel * nearest;
    ivec2 inside = min(place, terrain_size() - 1);
    return inside != place || texelFetch(errors, inside, 0).x > limit;
}

// Only half a cell can reach past the edge or touch a void, since the samples there are always needed.
bool is_solid(Triangle triangle) {
    ivec2 cell = min(triangle.apex, min(triangle.a, triangle.b));
    if (any(greaterThan(abs(triangle.a - triangle.b), ivec2(1)))) return true;
    vec4 corners = textureGather(terrain_heights, vec2(cell + 1) / vec2(terrain.size));
    return all(lessThan(cell + 1, terrain_size())) && !any(is_void(corners));
}

// The tree cuts every second cell along its other diagonal than the full mesh does. If both halves of such a cell are
// leaves, each swaps its corner `b` for the other's apex, which turns the diagonal.
ivec2 second_corner(Triangle leaf) {
    ivec2 diagonal = leaf.b - leaf.a, opposite = leaf.a + leaf.b - leaf.apex;
    return diagonal.x * diagonal.y == -1 && is_needed(opposite, leaf.a) ? opposite : leaf.b;
}

// Moves from a leaf of a subtree to the next node in depth-first order. `node` becomes 0 after the last.
void advance(inout Triangle triangle, inout uint node) {
    for (; node > 1 && (node & 1) == 1; node >>= 1) {
        triangle = Triangle(2 * triangle.apex - triangle.a, triangle.a, triangle.b);
    }
    triangle = Triangle(2 * triangle.apex - triangle.b, triangle.a, triangle.apex);
    node = node > 1 ? node + 1 : 0;
}

uvec2 bit_at(uint position) { return uvec2(position < 32, position >= 32) << (position & 31); }
bool has_bit(uvec2 bits, uint position) { return position < 64 && (bits & bit_at(position)) != uvec2(0); }

void main() {
    uint top_node = gl_GlobalInvocationID.y * ROW_LENGTH + gl_GlobalInvocationID.x;
    if (top_node < 2 || top_node >= selection.nodes) return;
    int side = selection.root_side, depth = findMSB(top_node) - 1;
    Triangle root = (top_node >> depth & 1) == 0 ? Triangle(ivec2(0), ivec2(side), ivec2(side, 0))
                                                 : Triangle(ivec2(side), ivec2(0), ivec2(0, side));
    while (depth-- > 0) root = child_of(root, (top_node >> depth & 1) == 1);
    ivec2 low = min(root.apex, min(root.a, root.b)), high = max(root.apex, max(root.a, root.b));
    if (any(greaterThanEqual(low + 1, terrain_size())) || !is_needed(root.apex, root.a)) return;
    bool has_subtree = 2 * top_node >= selection.nodes;
    if (!has_subtree && is_needed(middle_of(root), root.a) || !may_be_visible(low, high - 1)) return;

    // The first walk counts, so that a subtree's triangles stay together and share their vertices.
    uvec2 splits = uvec2(0), solid_leaves = uvec2(0);
    Triangle triangle = root;
    for (uint node = 1, leaf = 0; node != 0;) {
        if (has_subtree && node < 64 && is_needed(middle_of(triangle), triangle.a)) {
            splits |= bit_at(node);
            triangle = child_of(triangle, false);
            node *= 2;
        } else {
            if (is_solid(triangle)) solid_leaves |= bit_at(leaf);
            leaf++;
            advance(triangle, node);
        }
    }
    uint next;
    if (!reserve_indices(3 * (bitCount(solid_leaves.x) + bitCount(solid_leaves.y)), next)) return;
    triangle = root;
    for (uint node = 1, leaf = 0; node != 0;) {
        if (has_bit(splits, node)) {
            triangle = child_of(triangle, false);
            node *= 2;
        } else {
            if (has_bit(solid_leaves, leaf++)) {
                ivec2 b = second_corner(triangle);
                indices[next++] = triangle.a.y * terrain.size.x + triangle.a.x;
                indices[next++] = b.y * terrain.size.x + b.x;
                indices[next++] = triangle.apex.y * terrain.size.x + triangle.apex.x;
            }
            advance(triangle, node);
        }
    }
}
