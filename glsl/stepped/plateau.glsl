// One bit for each cell that is entirely on one level, in words of 32 cells along a row.
#ifndef PLATEAU_GLSL
#define PLATEAU_GLSL
#include "stepped/model.glsl"

#ifndef PLATEAU_ACCESS
#define PLATEAU_ACCESS readonly
#endif
PLATEAU_ACCESS buffer Plateaus { uint plateaus[]; };

int words_per_row() { return (model.size.x - 1 + 31) / 32; }

#endif
