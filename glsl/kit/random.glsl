// Random numbers that are the same on every device.
#ifndef RANDOM_GLSL
#define RANDOM_GLSL

// Four numbers from 0 to 1, of 8 bits each.
vec4 random4(ivec2 place, int salt) {
    uint hash = uint(place.x) * 0x9e3779b1u + uint(place.y) * 0x85ebca77u + uint(salt) * 0xc2b2ae3du;
    hash = (hash ^ hash >> 16) * 0x7feb352du;
    hash = (hash ^ hash >> 15) * 0x846ca68bu;
    return unpackUnorm4x8(hash ^ hash >> 16);
}

#endif
