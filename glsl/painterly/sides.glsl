// What the shaders of the block's sides share.
#include "kit/height_field.glsl"
#include "view.glsl"

// All in the world.
uniform Paint {
    // The z of a level sea, or 0, and that of the summit.
    float sea;
    float top;
    // The width of a stroke.
    float width;
} paint;
