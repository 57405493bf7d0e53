// From a mark on the ground to a stroke on the screen.
#include "hatching/land.glsl"
#include "kit/strokes/stroke.glsl"

struct Mark {
    // In cells.
    vec2 from;
    vec2 to;
    // Its width at both ends, in strokes.
    vec2 pen;
    // As `Nib` describes them.
    uint anchor;
    float room;
    // Bytes: where it starts and ends within its stroke, its phase and its profile.
    uint span;
    // Bytes: its set, its kind, its colour, and 128 times its tone, which is 0 for a crest.
    uint tags;
};
const uint BLANK = 0, HATCH = 1, CROSSING = 2, HACHURE = 3, LINE = 4, DASH = 5, WALL = 6, CORNER = 7, DOT = 8;
const uint ALWAYS = 255, ALONE = ~0u;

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

// Each streamline hands over from one set to the next at its own distance, so the tone never changes.
float presence(uint set, float phase, float level) {
    const float FADE = 0.12;
    float within = level + mix(FADE, 1.0 - FADE, phase) - float(set);
    return set == ALWAYS ? 1.0 : clamp((0.5 + FADE - abs(within - 0.5)) / FADE, 0.0, 1.0);
}

// The distance in the world from a mark's streamline to the nearest that outlasts it.
float room_of(Mark mark) {
    Vertex own = vertices[mark.anchor];
    return terrain.step.x * mark.room * (own.neighbour == ALONE ? 1.0 : distance(own.at, vertices[own.neighbour].at));
}

// The width in pixels at one end. A hatch shows once its room on the screen is as wide as its shade asks for, and
// swells from nothing until then.
float width_at(Mark mark, uint kind, vec2 place, vec4 ground, float room) {
    float pixel = pixel_at(ground.xyz), tone = float(mark.tags >> 24) / 128.0, clarity = clarity_at(ground.xyz);
    float width = stroke_style.width * clamp(pow(land.spacing / (land.pitch * pixel), stroke_style.perspective), 0.85, 3.0);
    if (kind > HACHURE) {
        vec3 wall = vec3(cos(mark.room), sin(mark.room), 0.0);
        if (kind == WALL) return stroke_style.width * clamp(0.45 - 0.6 * dot(wall, view.sun), 0.25, 0.9);
        return tone == 0.0 ? width * clarity * stroke_style.crests : width;
    }
    vec3 normal = normal_at(place, ground.w), toward = toward_viewer(ground.xyz);
    float shade = shade_of(normal) * land.density * tone * clarity, facing = max(dot(normal, toward), 0.0);
    if (kind == HACHURE) return mark.room * terrain.step.x / pixel * (0.08 + 0.7 * min(shade * sqrt(shade), 1.1));
    if (kind == CROSSING) shade = 2.2 * max(shade - 0.72, 0.0);
    // Foreshortening brings fall lines together, unless it runs along them.
    float along = dot(normalize(vec3(normal.xy * normal.z, normal.z * normal.z - 1.0) + 1e-6), toward);
    float squeeze = pow(max(facing, 1e-12) * inversesqrt(max(1.0 - along * along, 1e-4)), 0.7);
    return width * (0.7 + 0.55 * min(shade, 1.0)) * smoothstep(0.52, 0.78, shade * squeeze * room / (pixel * land.pitch));
}

// A point in pixels, its depth a little nearer than the ground, and its distance along the view.
vec4 projected(vec4 ground) {
    vec3 toward = view.viewer.xyz - ground.xyz * view.viewer.w;
    float lift = min(clearance(ground.w, pixel_at(ground.xyz)) / max(length(toward), 1e-9), 0.5);
    vec4 clip = view.clip_from_world * vec4(ground.xyz, 1.0), lifted = clip + view.clip_from_world * vec4(lift * toward, 0.0);
    return vec4((0.5 * clip.xy / clip.w + 0.5) * stroke_style.tile, lifted.z / lifted.w, clip.w);
}

bool generate_stroke(uint index, out Stroke stroke) {
    stroke = Stroke(vec2(0.0), vec2(0.0), vec2(0.0), 0, 0, vec2(0.0), vec2(0.0), vec2(0.0));
    Mark mark = marks[index];
    uint kind = mark.tags >> 8 & 255;
    vec4 span = unpackUnorm4x8(mark.span);
    vec2 from = clamp(mark.from, vec2(0.0), vec2(terrain.size) - 1.0), to = clamp(mark.to, vec2(0.0), vec2(terrain.size) - 1.0);
    vec4 start = ground_at(from, four_levels(heights, from, 0));
    float opacity = presence(mark.tags & 255, span.z, start.w);
    if (kind == BLANK || opacity == 0.0) return false;

    vec4 end = ground_at(to, four_levels(heights, to, 0));
    float room = kind <= CROSSING ? room_of(mark) : 0.0;
    stroke.widths = mark.pen * vec2(width_at(mark, kind, from, start, room), width_at(mark, kind, to, end, room));
    float widest = max(stroke.widths.x, stroke.widths.y);
    if (widest < 0.1 * stroke_style.width) return false;

    if (kind == WALL || kind == CORNER) end.z = BLOCK_BASE;
    if (kind == DASH) {
        // Depth does not change along the horizon, in either projection.
        vec2 ahead = vec2(view.clip_from_world[0].w, view.clip_from_world[1].w) + view.viewer.xy * (1.0 - view.viewer.w);
        vec3 right = normalize(vec3(ahead.y + 1e-6, -ahead.x, 0.0));
        vec3 toward = toward_viewer(start.xyz);
        // Dashes crowd together toward the horizon, so fewer are kept there.
        opacity *= clamp(8.0 * (1.2 * toward.z * sqrt(max(toward.z, 0.0)) + 0.03 - fract(7.0 * span.z + 0.37 * mark.from.x)), 0.0, 1.0);
        if (opacity == 0.0) return false;
        vec3 reach = right * mark.room * terrain.step.x * length(toward.xy);
        start.xyz -= reach;
        end.xyz += reach;
    }
    vec4 first = projected(start), last = projected(end);
    if (min(first.w, last.w) < 1e-3) return false;
    vec2 along = (last.xy - first.xy) / 2.0, way = dot(along, along) > 1e-6 ? normalize(along) : vec2(1.0, 0.0);
    stroke.centre = first.xy + along;
    stroke.along = kind == DASH || kind == DOT ? along + 0.5 * widest * way : along;
    stroke.across = vec2(-way.y, way.x) * (0.62 * widest + 0.5 / view.supersample);
    stroke.color = stroke_style.colors[mark.tags >> 16 & 255] & 0xffffff | uint(255.0 * opacity) << 24;
    stroke.mark = mark.span >> 24;
    stroke.depths = vec2(first.z, last.z);
    stroke.span = span.xy;
    return true;
}
