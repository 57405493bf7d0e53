// A site is a texel whose field is at or above a level. A map of sites holds each texel's nearest one.
#ifndef SITES_GLSL
#define SITES_GLSL
#include "common.glsl"

const uint NO_SITE = 0xffffffffu;

uint pack_site(ivec2 site) { return uint(site.x) | uint(site.y) << 16; }
ivec2 unpack_site(uint site) { return ivec2(site & 0xffffu, site >> 16); }
int squared(ivec2 offset) { return offset.x * offset.x + offset.y * offset.y; }

#endif
