#version 460
// Deferred shading for one shader permutation: evaluates the pattern at each G-buffer sample, lights it and adds edge
// lines. EACH_LAYER, if it is defined, is generated code that applies a fixed list of layers.
// Reads: colors, depth_map, glyphs, layers, light_map, looks, parts, push constants, shading, surfaces, tile, view.
// Writes: result.
#include "patterns/layers.glsl"
#include "patterns/g_buffer.glsl"
#include "kit/light.glsl"
#include "kit/silhouette.glsl"

struct Observer { VIEW_FIELDS };

uniform Shading {
    mat4 world_from_sample;
    // The camera that the filters use, for the whole picture, and that picture's size in pixels.
    Observer observer;
    vec2 picture_size;
    // The tile's corner, in pixels.
    vec2 corner;
    // A pattern's unit in the world, and in pixels.
    float unit;
    float spacing;
    float fade;
    float picture;
    float shading;
    // The width of edge lines in samples, and their opacity.
    int reach;
    float edges;
    // Faces from this one on are the legend's.
    uint first_swatch;
    // The corner of the first face's box, which all faces of a landscape share.
    vec3 first_corner;
    // From the world to fractions of a landscape's cells.
    vec2 grid_scale;
} shading;

layout(push_constant) uniform PermutationIndex { uint permutation; };

// A texel for each look: its ground's colour, and the index of its first layer above 9 bits for their number.
uniform usampler2D looks;
uniform usampler2D surfaces;
uniform sampler2D colors;
uniform sampler2D tile;

layout(location = 0) out vec4 result;

// The premultiplied ink of a look. The generated EACH_LAYER refers to `spot`, `look` and `ink` by name.
vec4 ink_at(PatternCoords spot, uint look) {
    vec4 ink = vec4(0.0);
#if BAKED
    mat3x2 place = spot.facing / TILE_UNITS;
#if IS_AVERAGED
    ink = textureGrad(tile, place[0], 0.7 * place[1], 0.7 * place[2]);
#elif FILTER == FADE
    ink = mix(textureLod(tile, place[0], 0.0), textureLod(tile, vec2(0.5), 20.0),
              clamp(4.0 / spot.faded - 1.0, 0.0, 1.0));
#else
    ink = textureLod(tile, place[0], 0.0);
#endif
#elif defined(EACH_LAYER)
    EACH_LAYER
#else
    uint range = texelFetch(looks, ivec2(look, 0), 0).w, first = range >> 9, end = first + (range & 511);
    for (uint index = first; index < end; index++) apply(layer_at(index), spot, ink);
#endif
    return ink;
}

PatternCoords scaled(PatternCoords coords, float factor) {
    return PatternCoords(coords.solid * factor, coords.facing * factor, coords.faded);
}

// Screen-space coordinates for a place in pixels of the picture. Solid layers are cut by a plane that is parallel to no
// axis but east.
PatternCoords on_screen(vec2 pixels) {
    float side = 1.0 / view.supersample;
    mat3x2 place = mat3x2(pixels.x, -pixels.y, side, 0.0, 0.0, -side) / shading.spacing;
    return PatternCoords(mat2x3(1.0, 0.0, 0.0, 0.0, 0.7071, 0.7071) * place, place, 1e9);
}

// Object-space coordinates. `footprint` holds the derivatives of the position along the screen's x and y.
PatternCoords on_surface(vec3 from_corner, mat2x3 footprint, vec3 normal, float pixel) {
    mat3 solid = mat3(from_corner, footprint[0], footprint[1]) / shading.unit;
    // Seen from outside, a wall's pattern runs to the right and up. The bias settles ties.
    vec3 size = abs(normal) * vec3(1.0, 1.01, 1.02), right = vec3(1.0, 0.0, 0.0), up = vec3(0.0, 1.0, 0.0);
    if (LANDSCAPE == 0 && size.z < max(size.x, size.y)) {
        right = size.x > size.y ? vec3(0.0, sign(normal.x), 0.0) : vec3(-sign(normal.y), 0.0, 0.0);
        up = vec3(0.0, 0.0, 1.0);
    }
    return PatternCoords(solid, transpose(mat2x3(right, up)) * solid, shading.unit / (pixel * shading.fade));
}

uint face_at(ivec2 at) {
    return face_of(texelFetch(surfaces, clamp(at, ivec2(0), textureSize(surfaces, 0) - 1), 0).xy);
}

// The coverage of edge lines. A line between two faces lies on the one with the higher number, so that its width is the
// same everywhere.
float edge_line(ivec2 at, uint own_face, float depth, bool is_swatch) {
    ivec2 right = ivec2(shading.reach, 0), down = ivec2(0, shading.reach);
    uvec4 around = uvec4(face_at(at + right), face_at(at - right), face_at(at + down), face_at(at - down));
    // Another technique's ground has its own outlines.
    if (DRAPED == 1 && !is_swatch) around = mix(around, uvec4(own_face), equal(around, uvec4(0)));
    uint min_face = min(min(around.x, around.y), min(around.z, around.w));
    // The borders of land use are fainter than the ground's outline.
    float line = min_face >= own_face ? 0.0 : LANDSCAPE == 1 && min_face > 0 && !is_swatch ? 0.75 : 1.0;
    return shading.edges * (is_swatch || FOLDS == 0 ? line : max(line, silhouette(at, depth, shading.reach)));
}

void main() {
    ivec2 at = ivec2(gl_FragCoord.xy);
    uvec2 surface = texelFetch(surfaces, at, 0).xy;
    if (surface.x == 0 || permutation_of(surface) != permutation) discard;
    uint face = face_of(surface), look = look_of(surface);
    bool is_swatch = LEGEND == 1 && face >= shading.first_swatch;

    mat4 world_from_sample = shading.world_from_sample;
    float depth = texelFetch(depth_map, at, 0).x;
    vec4 homogeneous = world_from_sample * vec4(gl_FragCoord.xy, depth, 1.0);
    vec3 point = homogeneous.xyz / homogeneous.w, normal = normal_of(surface);
    vec3 toward = toward_viewer(point);
    // A step on the screen, pushed along the line of sight onto the surface.
    mat2x3 footprint = mat2x3(world_from_sample[0].xyz - point * world_from_sample[0].w,
                              world_from_sample[1].xyz - point * world_from_sample[1].w) / homogeneous.w;
    footprint -= outerProduct(toward, normal * footprint) / max(dot(normal, toward), 0.01);

    Observer observer = shading.observer;
    vec4 clip = observer.clip_from_world * vec4(point, 1.0);
    // A plan also shows the ground beside and under the observer.
    if (abs(clip.w) < 1e-9) clip.w = 1e-9;
    float pixel = observer.pixel * max(length(observer.viewer.xyz - point * observer.viewer.w), 1e-9);
#if LANDSCAPE
    vec3 corner = shading.first_corner;
#else
    vec3 corner = parts[face].corner;
#endif
    PatternCoords coords = on_surface(point - corner, footprint, normal, pixel);
    float octave = 0.0;
#if FILTER == DEPTH
    coords = scaled(coords, shading.unit / (shading.spacing * observer.pixel * clip.w));
#elif FILTER == SCREEN
    // A sample's own place is exact, where the observer is the camera.
    vec2 pixels = (0.5 * clip.xy / clip.w + 0.5) * shading.picture_size;
    coords = on_screen(view.viewer == observer.viewer ? gl_FragCoord.xy / view.supersample + shading.corner : pixels);
#elif FILTER == FRACTAL
    octave = is_swatch ? 0.0 : log2(shading.spacing * pixel / shading.unit);
    coords = scaled(coords, exp2(-floor(octave)));
#endif
    if (is_swatch) coords = on_screen(gl_FragCoord.xy / view.supersample + shading.corner);
    vec4 ink = ink_at(coords, look);
#if FILTER == FRACTAL
    ink = mix(ink, ink_at(scaled(coords, 0.5), look), smoothstep(0.3, 0.7, fract(octave)));
#endif

    vec3 ground = uintBitsToFloat(texelFetch(looks, ivec2(look, 0), 0).xyz);
#if COLORS
    vec4 albedo = texelFetch(colors, at, 0);
    // The brightness of the colour that another technique drew is taken as the lighting.
    float lit = DRAPED == 1 ? max(max(albedo.r, albedo.g), max(albedo.b, 1e-4)) : 1.0;
    albedo.rgb /= lit;
    // What has no pattern shows all of its own colour.
    if (!is_swatch) ground = mix(ground, albedo.rgb, albedo.a * (look == 0 ? sign(shading.picture) : shading.picture));
#endif
#if DRAPED
    vec3 light = is_swatch ? vec3(1.0) : vec3(mix(1.0, lit, sign(shading.shading)));
#else
    Lighting lighting = lighting_at(0.5 + point.xy * shading.grid_scale);
    // The block's sides are upright.
    if (normal.z < 0.01) lighting = open_lighting();
    vec3 light = is_swatch ? vec3(1.0) : mix(vec3(1.0), daylight(normal, lighting), shading.shading);
#endif
    const vec3 LINE = vec3(0.014, 0.012, 0.011);
    result = vec4(mix((ground * (1.0 - ink.a) + ink.rgb) * light, LINE, edge_line(at, face, depth, is_swatch)), 1.0);
}
