// Strokes from a list on the device.
#include "kit/strokes/stroke.glsl"

readonly buffer Strokes { Stroke strokes[]; };
readonly buffer Order { uint order[]; };
readonly buffer Total { uint total[]; };
#define STROKE_COUNT total[0]

bool fetch_stroke(uint index, out Stroke stroke) {
    stroke = strokes[order[index]];
    return true;
}
