// A triangle's `face` says which level it belongs to and whether it is a wall. It comes from the triangle's
// first vertex, which lets walls and tops share vertices. A wall belongs to the level above it.
#ifndef FACE_GLSL
#define FACE_GLSL

int top_face(int level) { return 2 * level; }
int wall_face(int threshold) { return 2 * threshold + 1; }
bool is_wall(int face) { return (face & 1) == 1; }
int face_level(int face) { return face >> 1; }

#endif
