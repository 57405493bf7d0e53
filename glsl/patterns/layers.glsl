// The three kinds of layer (section 3.2), and how they combine.
#include "common.glsl"
#include "kit/random.glsl"

// The values of FILTER.
#define NONE 0
#define FADE 1
#define DEPTH 2
#define SCREEN 3
#define ANALYTIC 4
#define FRACTAL 5
#define IS_AVERAGED (FILTER >= ANALYTIC)

struct Layer {
    // The two axes of its reference plane, in periods per unit.
    vec3 along;
    vec3 across;
    vec3 color;
    // Hatch: width, offset, stagger and the stipple's length. Glyph: size, jitter, largest rotation and the fraction of
    // cells that have one. Noise: threshold.
    vec4 shape;
    // The fraction of the plane that it covers.
    float mean;
    // The stipple from its lowest bit, or four glyphs.
    uint bits;
    // Two bits of kind, two of operator, two flags, and from bit 16 the seed.
    uint code;
};
const uint HATCH = 0, GLYPH = 1, NOISE = 2, OR = 0, AND = 1, XOR = 2, SOLID = 16, RECOLORS = 32;

// Four texels for each layer. A software device reads a texture several times as fast as a storage buffer.
uniform usampler2D layers;
uniform sampler2D glyphs;

Layer layer_at(uint index) {
    ivec2 at = ivec2(4 * (index % LAYERS_PER_ROW), index / LAYERS_PER_ROW);
    vec4 a = uintBitsToFloat(texelFetch(layers, at, 0)), b = uintBitsToFloat(texelFetch(layers, at + ivec2(1, 0), 0));
    vec4 c = uintBitsToFloat(texelFetch(layers, at + ivec2(2, 0), 0));
    uvec4 d = texelFetch(layers, at + ivec2(3, 0), 0);
    return Layer(a.xyz, vec3(a.w, b.xy), vec3(b.zw, c.x), vec4(c.yzw, uintBitsToFloat(d.x)), uintBitsToFloat(d.y), d.z, d.w);
}

// A sample's texture coordinates in pattern units, and their derivatives along the screen's x and y.
struct PatternCoords {
    // In 3D, from the corner of its object's bounding box (section 3.3).
    mat3 solid;
    // In 2D, on the side of that box that the surface faces.
    mat3x2 facing;
    // The periods per unit at which `fade` leaves only tone.
    float faded;
};

// The integral from 0 to x of stripes with this duty cycle, which start on whole numbers.
float stripe_integral(float x, float duty) { return duty * floor(x) + min(x - floor(x), duty); }

// The same for a stipple of `len` bits.
float stipple_integral(float x, uint bits, float len) {
#ifdef EACH_LAYER
    // The bits are known to the compiler, and up to three runs of them are cheaper as stripes.
    uint starts = bits & ~(bits << 1), ends = bits & ~(bits >> 1);
    if (bitCount(starts) <= 3) {
        float sum = 0.0;
        for (int run = 0; run < 3; run++, starts &= starts - 1, ends &= ends - 1) {
            if (starts != 0) {
                sum += stripe_integral(x - findLSB(starts) / len, (findLSB(ends) + 1 - findLSB(starts)) / len);
            }
        }
        return sum;
    }
#endif
    float place = fract(x) * len;
    uint whole = min(uint(place), 31);
    return (bitCount(bits) * floor(x) + bitCount(bits & ~(~0u << whole)) + (place - whole) * (bits >> whole & 1)) / len;
}

// The coverage of a hatch layer. `at` and the filter width `blur` are in periods, along and across the lines.
float hatch(Layer layer, vec2 at, vec2 blur) {
    float duty = layer.shape.x, across = at.y - layer.shape.y + 0.5 * duty, line = floor(across + 0.5 * (1.0 - duty));
    // Small numbers keep the differences of the integrals exact.
    vec2 phase = vec2(fract(at.x + layer.shape.z * line), across - line);
#if IS_AVERAGED
    float lines = (stripe_integral(phase.y + 0.5 * blur.y, duty) - stripe_integral(phase.y - 0.5 * blur.y, duty))
        / blur.y;
    if (layer.shape.w == 1.0) return lines * layer.bits;
    float dashes = (stipple_integral(phase.x + 0.5 * blur.x, layer.bits, layer.shape.w)
                  - stipple_integral(phase.x - 0.5 * blur.x, layer.bits, layer.shape.w)) / blur.x;
    // A sample that spans two lines sees two parts of a staggered stipple.
    float spans = layer.shape.z > 0.0 ? clamp(blur.y + duty - 1.0, 0.0, 1.0) : 0.0;
    return lines * mix(dashes, bitCount(layer.bits) / layer.shape.w, spans);
#else
    return float(phase.y >= 0.0 && phase.y < duty) * (layer.bits >> min(uint(phase.x * layer.shape.w), 31) & 1);
#endif
}

vec4 cell_random(Layer layer, vec2 cell, int salt) {
#ifdef TILE_TEXELS
    // Cells that lie a whole tile apart get the same numbers, so that the baked tile repeats.
    mat2 periods = TILE_UNITS * transpose(mat2(layer.along.xy, layer.across.xy));
    cell -= periods * floor(inverse(periods) * (cell + 0.25));
#endif
    return random4(ivec2(round(cell)), 2 * int(layer.code >> 16) + salt);
}

#if GLYPHS
// Glyph bombing: each cell of staggered rows picks a random glyph, offset and rotation.
float glyph(Layer layer, vec2 at, vec2 blur) {
    float size = layer.shape.x, row = floor(at.y);
    at.x += fract(0.5 * row);
    vec4 random = cell_random(layer, vec2(floor(at.x), row), 0);
    vec2 local = (fract(at) - 0.5 - layer.shape.y * (1.0 - size) * (random.xy - 0.5)) / size;
    float turn = layer.shape.z * (2.0 * random.z - 1.0);
    local = layer.shape.z == 0.0 ? local : mat2(cos(turn), sin(turn), -sin(turn), cos(turn)) * local;
    vec2 atlas = vec2(textureSize(glyphs, 0)), inside = clamp(local * vec2(1.0, -1.0), -0.5, 0.5);
    float place = layer.bits >> 8 * (uint(255.0 * random.w + 0.5) & 3) & 255;
    float reach = IS_AVERAGED ? max(0.75 * max(blur.x, blur.y) / size, 1e-4) : 1e-4;
    float level = clamp(log2(reach * atlas.y), 0.0, 6.0), margin = min(0.5 * exp2(ceil(level)) / atlas.y, 0.5);
    vec3 texel = textureLod(glyphs, (clamp(inside + 0.5, margin, 1.0 - margin) + vec2(place, 0.0)) * atlas.y / atlas,
                            level).xyz;
    // Close up the distance field gives a crisp outline. Further off, only the coverage filters correctly.
    float sharp = clamp(0.5 + 0.5 * (texel.x - 0.5) / reach, 0.0, 1.0);
    float ink = mix(texel.y, sharp, texel.z * max(1.0 - level, 0.0));
    ink *= float(max(abs(local.x), abs(local.y)) < 0.5 && random.w * 0.999 < layer.shape.w);
    return IS_AVERAGED ? mix(ink, layer.mean, smoothstep(0.3, 0.8, max(blur.x, blur.y))) : ink;
}
#endif

#if NOISES
float noise(Layer layer, vec2 at, vec2 blur) {
    vec2 cell = floor(at), within = at - cell, eased = within * within * (3.0 - 2.0 * within);
    vec4 corners;
    for (int index = 0; index < 4; index++) {
        corners[index] = cell_random(layer, cell + vec2(index & 1, index >> 1), 1).x;
    }
    vec2 rows = mix(corners.xz, corners.yw, eased.x), columns = mix(corners.xy, corners.zw, eased.y);
    float above = mix(rows.x, rows.y, eased.y) - layer.shape.x;
#if IS_AVERAGED
    vec2 slope = 6.0 * within * (1.0 - within) * vec2(columns.y - columns.x, rows.y - rows.x);
    float ink = clamp(0.5 + above / max(length(slope * blur), 1e-6), 0.0, 1.0);
    return mix(ink, layer.mean, smoothstep(0.5, 1.6, max(blur.x, blur.y)));
#else
    return float(above > 0.0);
#endif
}
#endif

// Adds a layer to `ink`, whose colour is premultiplied by its coverage. Coverages combine as if independent.
void apply(Layer layer, PatternCoords coords, inout vec4 ink) {
    bool is_solid = (layer.code & SOLID) != 0;
    vec3 along = is_solid ? layer.along * coords.solid : layer.along.xy * coords.facing;
    vec3 across = is_solid ? layer.across * coords.solid : layer.across.xy * coords.facing;
    // The box that has the same variance as the sample's footprint.
    vec2 at = vec2(along.x, across.x), blur = sqrt(vec2(dot(along.yz, along.yz), dot(across.yz, across.yz)) + 1e-8);
    uint kind = layer.code & 3, operation = layer.code >> 2 & 3;
    float coverage = 0.0;
    if (kind == HATCH) coverage = hatch(layer, at, blur);
#if GLYPHS
    if (kind == GLYPH) coverage = glyph(layer, at, blur);
#endif
#if NOISES
    if (kind == NOISE) coverage = noise(layer, at, blur);
#endif
#if FILTER == FADE
    coverage = mix(coverage, layer.mean, clamp(length(layer.across) * (2.0 / coords.faded) - 1.0, 0.0, 1.0));
#endif
    vec4 color = vec4(layer.color, 1.0);
    if (operation == AND) ink = coverage * ((layer.code & RECOLORS) != 0 ? color * ink.a : ink);
    else ink += coverage * ((operation == XOR ? color * (1.0 - ink.a) : color) - ink);
}
