// Texture bombing: one instance for each cell of a grid, at a random place in it.
#include "water/style.glsl"
#include "kit/height_field.glsl"

layout(push_constant, scalar) uniform Bombing {
    ivec2 cells;
    // In nominal pixels.
    float spacing;
    float size;
    // Symbols are drawn only where the base is at least this high.
    float floor_height;
    vec2 downstream;
    float drift;
} bombing;
uniform sampler2D base;
// The circles that cover the labels: centre and radius. Glyphs keep LABEL_CLEARANCE times their size away.
readonly buffer Names { vec3 names[]; };

struct Glyph {
    vec2 at;
    float z;
    // Texels per pixel there.
    float pixel;
    // 0 for a cell that is thinned out at this view distance, up to 1.
    float opacity;
    vec4 random;
};

float water_z(vec2 at) {
#if DRAPED
    return max(terrain_z(terrain_place(to_world(at, 0.0).xy)), 0.0);
#else
    return chart.surface;
#endif
}

Glyph place_glyph(int salt) {
    ivec2 cell = ivec2(gl_InstanceIndex % bombing.cells.x, gl_InstanceIndex / bombing.cells.x);
    vec4 random = random4(cell, salt);
    // The grid is twice as fine as the nominal spacing, for close views. Farther off, only every second,
    // then every fourth row and column remain, each scattered over the larger cell that it stands for.
    int rank = findLSB(cell.x | cell.y | 64);
    float side = 0.5 * bombing.spacing * chart.reference;
    vec2 at = (vec2(cell) + 0.5 + (random.xy - 0.5) * (rank == 0 ? 0.6 : 1.3)) * side;
    vec3 world = to_world(at, water_z(at));
    float pixel = texels_per_pixel(world, GLOBE == 1 ? normalize(world - GLOBE_CENTRE) : vec3(0.0, 0.0, 1.0));
    float opacity = 1.0 - smoothstep(0.0, 0.03, log2(pixel / chart.reference) + 0.8 - float(rank) - 0.6 * random.w);
    for (int index = 0; index < names.length(); index++) {
        opacity *= smoothstep(0.0, 0.05,
            (distance(at, names[index].xy) - names[index].z) / (pixel * bombing.size) - LABEL_CLEARANCE);
    }
    // Each of a globe's discs places glyphs only in its own hemisphere.
    bool is_own = GLOBE == 0 || (world.z < GLOBE_CENTRE.z) == (at.x > chart.size.y);
    bool exists = is_own && at == clamp(at, vec2(0.0), chart.size)
        && !is_void(textureLod(base, at / chart.size, 0.0).x);
    return Glyph(at, world.z, pixel, exists ? opacity : 0.0, random);
}
