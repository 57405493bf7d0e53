// Include first. Scalar layout makes a block match a #[repr(C)] struct without padding.
#ifndef COMMON_GLSL
#define COMMON_GLSL
#extension GL_EXT_scalar_block_layout : require
layout(scalar) uniform;
layout(scalar) buffer;

// Whether this invocation is past the edge of a dispatch over `size`.
#define OUTSIDE(size) any(greaterThanEqual(ivec2(gl_GlobalInvocationID.xy), ivec2(size)))

#endif
