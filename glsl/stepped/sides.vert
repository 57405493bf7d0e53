#version 460
// Builds the block's sides along the rim: one panel from the base up to each slab of each rim edge.
// Reads: blend, blend_map, field, mesh_vertices, model, push constants, terrain, terrain_rim, thresholds, view.
// Writes: gl_Position, v_outward, v_position.
#include "stepped/source.glsl"
#include "stepped/cut.glsl"

layout(push_constant, scalar) uniform Plate { float base; } plate;

layout(location = 0) out vec3 v_position;
layout(location = 1) flat out vec2 v_outward;

vec3 top(Point point, int level) { return STEPPED == 1 ? stepped_position(point, level) : vec3(point.xy, point.u); }

void main() {
    uvec2 edge = terrain_rim[gl_VertexIndex / 9];
    Point from = source_vertex(edge.x), to = source_vertex(edge.y);
    bool rising = from.u <= to.u;
    Point low = rising ? from : to, high = rising ? to : from;
    int wanted = level_of(low) + gl_InstanceIndex, level = min(wanted, level_of(high));
    bool is_first = level == level_of(low);
    Point near = is_first ? low : cut(low, high, level);
    Point far = level >= level_of(high) ? high : cut(low, high, level + 1);

    // A fan from the far foot. The corner at the top of the previous panel keeps the seam between them closed.
    int corner = gl_VertexIndex % 3, along_fan = gl_VertexIndex % 9 / 3 + (rising ? corner : 3 - corner);
    vec3 position = vec3(corner == 0 ? far.xy : near.xy, plate.base);
    if (corner > 0 && along_fan == 1) position = top(far, level);
    if (corner > 0 && along_fan == 2) position = top(near, level);
    if (corner > 0 && along_fan == 3) position = top(near, is_first ? level : level - 1);

    vec2 along = normalize((to.xy - from.xy) * model.scale.xy);
    v_outward = vec2(along.y, -along.x);
    v_position = position;
    gl_Position = wanted > level_of(high) ? vec4(2.0, 2.0, 2.0, 1.0) : to_clip(position);
}
