// A coarse mesh may stand too high. Its depth is set back as far, or it would cover the shoreline.
#include "view.glsl"

layout(push_constant, scalar) uniform Setback { float pixels; } setback;

// The offset toward the viewer that a point loses. `w` is its clip-space w.
vec3 setback_at(vec3 world, float w) {
    vec3 toward = toward_viewer(world);
    return toward * (setback.pixels * view.pixel * max(w, 0.0) / max(toward.z, 0.1));
}
