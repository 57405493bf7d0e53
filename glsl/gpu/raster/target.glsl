// A target's attachments as storage images. Colours are passed as bits, and are linear.

// The values of RASTER_KIND_0 and RASTER_KIND_1, which are not defined without that attachment.
#define RASTER_UNORM 1
#define RASTER_SRGB 2
#define RASTER_FLOAT 3
#define RASTER_UINT 4

#if RASTER_KIND_0 == RASTER_UINT
layout(RASTER_FORMAT_0) uniform uimage2D raster_color_0;
#elif RASTER_KIND_0
layout(RASTER_FORMAT_0) uniform image2D raster_color_0;
#endif
#if RASTER_KIND_1 == RASTER_UINT
layout(RASTER_FORMAT_1) uniform uimage2D raster_color_1;
#elif RASTER_KIND_1
layout(RASTER_FORMAT_1) uniform image2D raster_color_1;
#endif
#if RASTER_WRITES_DEPTH
layout(r32f) uniform image2D raster_depth;
#else
layout(r32f) readonly uniform image2D raster_depth;
#endif

vec4 raster_decoded(int kind, vec4 stored) {
    vec3 linear = mix(stored.rgb / 12.92, pow((stored.rgb + 0.055) / 1.055, vec3(2.4)), greaterThan(stored.rgb, vec3(0.04045)));
    return kind == RASTER_SRGB ? vec4(linear, stored.a) : stored;
}

vec4 raster_encoded(int kind, vec4 color) {
    vec3 curved = 1.055 * pow(max(color.rgb, 1e-9), vec3(1.0 / 2.4)) - 0.055;
    return kind == RASTER_SRGB ? vec4(mix(12.92 * color.rgb, curved, greaterThan(color.rgb, vec3(0.0031308))), color.a) : color;
}

struct RasterColors { uvec4 first, second; };

RasterColors raster_load(ivec2 at) {
    RasterColors colors = RasterColors(uvec4(0), uvec4(0));
#if RASTER_KIND_0 && RASTER_KIND_0 != RASTER_UINT
    colors.first = floatBitsToUint(raster_decoded(RASTER_KIND_0, imageLoad(raster_color_0, at)));
#endif
#if RASTER_KIND_1 && RASTER_KIND_1 != RASTER_UINT
    colors.second = floatBitsToUint(raster_decoded(RASTER_KIND_1, imageLoad(raster_color_1, at)));
#endif
    return colors;
}

void raster_store(ivec2 at, RasterColors colors) {
#if RASTER_KIND_0 == RASTER_UINT
    imageStore(raster_color_0, at, colors.first);
#elif RASTER_KIND_0
    imageStore(raster_color_0, at, raster_encoded(RASTER_KIND_0, uintBitsToFloat(colors.first)));
#endif
#if RASTER_KIND_1 == RASTER_UINT
    imageStore(raster_color_1, at, colors.second);
#elif RASTER_KIND_1
    imageStore(raster_color_1, at, raster_encoded(RASTER_KIND_1, uintBitsToFloat(colors.second)));
#endif
}

// With premultiplied alpha.
uvec4 raster_over(int kind, uvec4 source, uvec4 under) {
    vec4 color = kind == RASTER_FLOAT ? uintBitsToFloat(source) : clamp(uintBitsToFloat(source), 0.0, 1.0);
    return kind == RASTER_UINT ? source : floatBitsToUint(color + (1.0 - color.a) * uintBitsToFloat(under));
}

RasterColors raster_blend(RasterColors source, RasterColors under) {
#if RASTER_KIND_0
    source.first = raster_over(RASTER_KIND_0, source.first, under.first);
#endif
#if RASTER_KIND_1
    source.second = raster_over(RASTER_KIND_1, source.second, under.second);
#endif
    return source;
}
