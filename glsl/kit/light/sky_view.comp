#version 460
// Computes the sky-view factor: one minus the mean sine of the horizon's elevation (Zakšek, Oštir and Kokalj, 2011).
// Reads: light, terrain, terrain_blocks, terrain_cache, terrain_heights, terrain_streaming.
// Writes: result.
#include "kit/light/horizon.glsl"

layout(r32f) writeonly uniform image2D result;

const int DIRECTIONS = 12, STEPS = 6;
// How far the horizon is searched, in lengths of the terrain.
const float REACH = 0.05;

void main() {
    ivec2 at = ivec2(gl_GlobalInvocationID.xy);
    if (OUTSIDE(terrain.size)) return;
    float z = own_z(at), first = 1.3 * max(terrain.step.x, -terrain.step.y), sum = 0.0;
    float growth = pow(max(REACH / first, 2.0), 1.0 / STEPS);
    for (int direction = 0; direction < DIRECTIONS; direction++) {
        float angle = radians(360.0) * (direction + 0.3) / DIRECTIONS, tangent = 0.0;
        vec2 heading = vec2(cos(angle), sin(angle)) / terrain.step;
        // Neighbouring directions sample between each other's distances.
        float away = first * pow(growth, (direction % 3) / 3.0);
        for (int index = 0; index < STEPS; index++, away *= growth) {
            vec2 offset = round(away * heading), place = vec2(at) + offset;
            float rise = is_inside(place) ? nearest_z(place) - z : 0.0;
            tangent = max(tangent, rise / length(offset * terrain.step));
        }
        tangent *= light.gain;
        sum += tangent * inversesqrt(1.0 + tangent * tangent);
    }
    imageStore(result, at, vec4(1.0 - sum / DIRECTIONS));
}
