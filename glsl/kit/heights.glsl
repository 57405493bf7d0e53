// Height images mark voids with a huge negative number, since not every device keeps NaN.
#ifndef HEIGHTS_GLSL
#define HEIGHTS_GLSL

const float VOID = -3e38;

bool is_void(float height) { return height < -1e38; }
bvec4 is_void(vec4 heights) { return lessThan(heights, vec4(-1e38)); }

#endif
