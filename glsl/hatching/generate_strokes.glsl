// Generates the stroke on the screen for a mark on the ground (sections 4.3 and 4.4).
#include "hatching/land.glsl"
#include "kit/strokes/stroke.glsl"

struct Mark {
    // In cells.
    vec2 from;
    vec2 to;
    // Its width at both ends, in stroke widths.
    vec2 pen;
    // As `MarkAttributes` in src/technique/hatching/marks.rs describes them.
    uint anchor;
    float room;
    // Bytes: where it starts and ends within its stroke, its phase and its profile.
    uint span;
    // Bytes: its set, its kind, its colour, and 128 times its tone, which is 0 for a crest.
    uint tags;
};
const uint BLANK = 0, HATCH = 1, CLIFF = 2, CROSSING = 3, HACHURE = 4, LINE = 5, DASH = 6, WALL = 7, CORNER = 8;
const uint DOT = 9;
const uint NO_NEIGHBOUR = ~0u;

struct Vertex {
    vec2 at;
    uint neighbour;
};

readonly buffer Marks { Mark marks[]; };
readonly buffer Vertices { Vertex vertices[]; };

uniform StrokeUniforms {
    // In pixels.
    vec2 tile;
    float width;
    float perspective;
    float crests;
    uint colors[7];
} stroke_style;

// The limits of the factor that perspective puts on a stroke's width.
const float MIN_PERSPECTIVE_SCALE = 0.85, MAX_PERSPECTIVE_SCALE = 3.0;
// The width of a stroke on a side of the block, in strokes: in grazing light, its change with the light, its limits.
const float WALL_WIDTH = 0.45, WALL_LIGHT_GAIN = 0.6, MIN_WALL_WIDTH = 0.25, MAX_WALL_WIDTH = 0.9;
// The fraction of its spacing that a hachure covers: in full light, its growth with shade^1.5, and the cap on that.
const float HACHURE_WIDTH = 0.08, HACHURE_SHADE_GAIN = 0.7, MAX_HACHURE_SHADE = 1.1;
// The width of a hatch, in strokes: in full light, and its growth up to full shade.
const float HATCH_WIDTH = 0.7, HATCH_SHADE_GAIN = 0.55;
// Under 1, hatches thin out less on foreshortened ground than an even tone would need.
const float FORESHORTENING_EXPONENT = 0.7;
// A stroke narrower than this, in strokes, is dropped.
const float MIN_WIDTH = 0.1;
// Half the width of a stroke's quad, in widths of the stroke. It leaves room for the profile's sideways offset.
const float QUAD_HALF_WIDTH = 0.62;
// The fraction of dashes that is kept: at the horizon, and its growth with sine^1.5 of the view's elevation.
const float DASHES_AT_HORIZON = 0.03, DASH_ELEVATION_GAIN = 1.2;
// How quickly a dash fades as that fraction passes its own random threshold.
const float DASH_FADE_RATE = 8.0;

// The opacity of a set's mark at `level`. Each streamline cross-fades from one set to the next at its own distance, so
// the overall tone stays constant.
float lod_opacity(uint set, float phase, float level) {
    float within = level + mix(LOD_FADE, 1.0 - LOD_FADE, phase) - float(set);
    return set == ALWAYS ? 1.0 : clamp((0.5 + LOD_FADE - abs(within - 0.5)) / LOD_FADE, 0.0, 1.0);
}

// The distance in the world from a mark's streamline to the nearest one that was placed before it.
float neighbour_distance(Mark mark) {
    Vertex own = vertices[mark.anchor];
    float cells = own.neighbour == NO_NEIGHBOUR ? 1.0 : distance(own.at, vertices[own.neighbour].at);
    return terrain.step.x * mark.room * cells;
}

// The width in pixels at one end of a mark. A hatch shows once the screen distance to its neighbour is large enough for
// its shade, and its width grows from zero up to that point.
float width_at(Mark mark, uint kind, vec2 place, vec4 ground, float room, Lighting lighting) {
    float pixel = pixel_at(ground.xyz), tone = float(mark.tags >> 24) / 128.0;
    float transmittance = haze_transmittance(ground.xyz);
    float perspective_scale = pow(land.spacing / (land.pitch * pixel), stroke_style.perspective);
    float width = stroke_style.width * clamp(perspective_scale, MIN_PERSPECTIVE_SCALE, MAX_PERSPECTIVE_SCALE);
    if (kind > HACHURE) {
        vec3 wall = vec3(cos(mark.room), sin(mark.room), 0.0);
        if (kind == WALL) {
            float wall_width = WALL_WIDTH - WALL_LIGHT_GAIN * dot(wall, view.sun);
            return stroke_style.width * clamp(wall_width, MIN_WALL_WIDTH, MAX_WALL_WIDTH);
        }
        return tone == 0.0 ? width * transmittance * stroke_style.crests : width;
    }
    vec3 normal = normal_at(place, ground.w), toward = toward_viewer(ground.xyz);
    float shade = shade_of(normal, lighting) * land.density * tone * transmittance;
    float facing = max(dot(normal, toward), 0.0);
    if (kind == HACHURE) {
        float coverage = HACHURE_WIDTH + HACHURE_SHADE_GAIN * min(shade * sqrt(shade), MAX_HACHURE_SHADE);
        return mark.room * terrain.step.x / pixel * coverage;
    }
    if (kind == CLIFF) shade = max(shade, CLIFF_SHADE * land.density * transmittance);
    if (kind == CROSSING) shade = CROSSING_GAIN * max(shade - CROSSING_THRESHOLD, 0.0);
    // Foreshortening brings fall lines together, unless it runs along them.
    float along = dot(normalize(vec3(normal.xy * normal.z, normal.z * normal.z - 1.0) + 1e-6), toward);
    float spacing_scale = max(facing, 1e-12) * inversesqrt(max(1.0 - along * along, 1e-4));
    float foreshortening = pow(spacing_scale, FORESHORTENING_EXPONENT);
    float weight = shade * foreshortening * room / (pixel * land.pitch);
    float fade_in = smoothstep(0.0, 1.0, (weight - FADE_IN.x) / (FADE_IN.y - FADE_IN.x));
    return width * (HATCH_WIDTH + HATCH_SHADE_GAIN * min(shade, 1.0)) * fade_in;
}

// Projects a point: its position in pixels, its depth with an offset toward the eye, and its distance along the view.
vec4 projected(vec4 ground) {
    vec3 toward = view.viewer.xyz - ground.xyz * view.viewer.w;
    float lift = min(depth_offset(ground.w, pixel_at(ground.xyz)) / max(length(toward), 1e-9), 0.5);
    vec4 clip = view.clip_from_world * vec4(ground.xyz, 1.0);
    vec4 lifted = clip + view.clip_from_world * vec4(lift * toward, 0.0);
    return vec4((0.5 * clip.xy / clip.w + 0.5) * stroke_style.tile, lifted.z / lifted.w, clip.w);
}

bool generate_stroke(uint index, out Stroke stroke) {
    stroke = Stroke(vec2(0.0), vec2(0.0), vec2(0.0), 0, 0, vec2(0.0), vec2(0.0), vec2(0.0));
    Mark mark = marks[index];
    uint kind = mark.tags >> 8 & 255;
    vec4 span = unpackUnorm4x8(mark.span);
    vec2 from = clamp(mark.from, vec2(0.0), vec2(terrain.size) - 1.0);
    vec2 to = clamp(mark.to, vec2(0.0), vec2(terrain.size) - 1.0);
    vec4 start = ground_at(from, sample_level_group(heights, from, 0));
    float opacity = lod_opacity(mark.tags & 255, span.z, start.w);
    if (kind == BLANK || opacity == 0.0) return false;

    vec4 end = ground_at(to, sample_level_group(heights, to, 0));
    float room = kind <= CROSSING ? neighbour_distance(mark) : 0.0;
    // cull_marks.comp takes the light at the same place.
    Lighting lighting = lighting_at_place(floor(0.5 * MIDDLE_STEPS * (mark.from + mark.to)) / MIDDLE_STEPS);
    stroke.widths = mark.pen
        * vec2(width_at(mark, kind, from, start, room, lighting), width_at(mark, kind, to, end, room, lighting));
    float widest = max(stroke.widths.x, stroke.widths.y);
    if (widest < MIN_WIDTH * stroke_style.width) return false;

    if (kind == WALL || kind == CORNER) end.z = BLOCK_BASE;
    if (kind == DASH) {
        // Depth does not change along the horizon, in either projection.
        vec2 ahead = vec2(view.clip_from_world[0].w, view.clip_from_world[1].w)
            + view.viewer.xy * (1.0 - view.viewer.w);
        vec3 right = normalize(vec3(ahead.y + 1e-6, -ahead.x, 0.0));
        vec3 toward = toward_viewer(start.xyz);
        // Dashes crowd together toward the horizon, so fewer are kept there.
        float kept_fraction = DASH_ELEVATION_GAIN * toward.z * sqrt(max(toward.z, 0.0)) + DASHES_AT_HORIZON;
        float random_threshold = fract(7.0 * span.z + 0.37 * mark.from.x);
        opacity *= clamp(DASH_FADE_RATE * (kept_fraction - random_threshold), 0.0, 1.0);
        if (opacity == 0.0) return false;
        vec3 reach = right * mark.room * terrain.step.x * length(toward.xy);
        start.xyz -= reach;
        end.xyz += reach;
    }
    vec4 first = projected(start), last = projected(end);
    if (min(first.w, last.w) < 1e-3) return false;
    vec2 along = (last.xy - first.xy) / 2.0, direction = dot(along, along) > 1e-6 ? normalize(along) : vec2(1.0, 0.0);
    stroke.centre = first.xy + along;
    stroke.along = kind == DASH || kind == DOT ? along + 0.5 * widest * direction : along;
    stroke.across = vec2(-direction.y, direction.x) * (QUAD_HALF_WIDTH * widest + 0.5 / view.supersample);
    stroke.color = stroke_style.colors[mark.tags >> 16 & 255] & 0xffffff | uint(255.0 * opacity) << 24;
    stroke.mark = mark.span >> 24;
    stroke.depths = vec2(first.z, last.z);
    stroke.span = span.xy;
    return true;
}
