// Vector marks, binned by the host into square cells of the picture. See src/render/annotations/rasteriser.rs.
#include "common.glsl"

// The part of one mark in one cell.
struct Cell {
    vec2 corner;
    // sRGB with straight alpha.
    uint paint;
    // Half the width of a stroke; negative for a fill.
    float half_width;
    uint first_run;
    uint run_count;
};

readonly buffer Cells { Cell cells[]; };

layout(push_constant, scalar) uniform Grid {
    vec2 picture;
    float cell_side;
} grid;
