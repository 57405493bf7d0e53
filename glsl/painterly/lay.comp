#version 460
// Lays every sample's stroke into a list, ranked by its place in the scan or by its nearness.
#include "painterly/lay.glsl"

layout(local_size_x = 64) in;

writeonly buffer Strokes { Stroke strokes[]; };
writeonly buffer Ranks { uint ranks[]; };

void main() {
    uint index = gl_GlobalInvocationID.x;
    Stroke stroke;
    vec3 point;
    bool is_drawn = lay_stroke(index, stroke, point);
    float away = view.viewer.w > 0.0 ? distance(view.eye, point) : dot(view.eye - point, view.viewer.xyz);
    ranks[index] = !is_drawn ? 0 : SORTED == 1 ? ~floatBitsToUint(abs(away)) : index + 1;
    if (is_drawn) strokes[index] = stroke;
}
