// What a fragment shader finds around it in a compute shader. See src/gpu/compute_raster/adapt.rs.
//
// For its derivatives, a shader is first run at the two neighbours in its quad, and each argument is kept. The driver
// removes all of those two runs that no derivative needs.

uint raster_triangle;
// The corners' weights, with and without perspective.
vec3 raster_smooth, raster_linear;
vec4 raster_coord;
float raster_frag_depth;
bool raster_is_front, raster_is_discarded;
RasterColors raster_outputs;

// The axis along which this run's sample is a neighbour, or -1 for the sample itself.
int raster_probe;
// Toward the neighbours along x and y.
vec2 raster_toward;
// The arguments of the derivatives, in the order of their calls.
const int RASTER_PROBES = 16;
vec4 raster_probed[RASTER_PROBES];
int raster_calls;

vec4 raster_derivative(vec4 value, int axis) {
    int call = min(raster_calls++, RASTER_PROBES - 1);
    if (raster_probe == axis) raster_probed[call] = value;
    return raster_probe < 0 ? (raster_probed[call] - value) * raster_toward[axis] : vec4(0.0);
}
vec3 raster_derivative(vec3 value, int axis) { return raster_derivative(value.xyzz, axis).xyz; }
vec2 raster_derivative(vec2 value, int axis) { return raster_derivative(value.xyyy, axis).xy; }
float raster_derivative(float value, int axis) { return raster_derivative(vec4(value), axis).x; }

#define gl_FragCoord raster_coord
#define gl_FragDepth raster_frag_depth
#define gl_FrontFacing raster_is_front
#define discard raster_is_discarded = true
#define RASTER_DISCARD_AND_RETURN do { raster_is_discarded = true; if (raster_probe < 0) return; } while (false)
#define dFdxFine(value) raster_derivative(value, 0)
#define dFdyFine(value) raster_derivative(value, 1)
#define fwidthFine(value) (abs(dFdxFine(value)) + abs(dFdyFine(value)))
#define dFdx dFdxFine
#define dFdy dFdyFine
#define fwidth fwidthFine
#define dFdxCoarse dFdxFine
#define dFdyCoarse dFdyFine
#define fwidthCoarse fwidthFine

vec4 raster_texture(sampler2D image, vec2 at, float levels) {
    return textureGrad(image, at, exp2(levels) * dFdxFine(at), exp2(levels) * dFdyFine(at));
}
vec4 raster_texture(sampler2D image, vec2 at) { return raster_texture(image, at, 0.0); }
#define texture raster_texture

#define RASTER_INTEGER(location, offset) raster_field(raster_triangle, RASTER_VARYINGS + 3 * location)
#define RASTER_FLAT(location, offset) uintBitsToFloat(RASTER_INTEGER(location, offset))
#define RASTER_SMOOTH(location, offset) raster_interpolated(location, raster_smooth)
#define RASTER_NOPERSPECTIVE(location, offset) raster_interpolated(location, raster_linear)
#define RASTER_STORE(location, bits) if (location == 0) raster_outputs.first = bits; else raster_outputs.second = bits

// In this form a value that all corners share stays exactly the same.
vec4 raster_interpolated(uint location, vec3 weights) {
    mat3x4 values = raster_corners(raster_triangle, RASTER_VARYINGS + 3 * location);
    return values[0] + (values[1] - values[0]) * weights.y + (values[2] - values[0]) * weights.z;
}
