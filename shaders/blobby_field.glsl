// The atoms whose densities add up to a skin; viewer/render/blobby/atoms.py has the formula.
#include "tables.glsl"

const float TAIL = 4.5;
const float UNIT = exp(TAIL) - 1.0 - TAIL;  // density(TAIL): the sum's value on the skin

uniform sampler2D u_atoms;  // four entries each
uniform sampler2D u_members;  // the tiles' lists, end to end: an atom's index and its shape's id

// An atom is a mat4. Its first three columns take an eye-space point to an offset; the last holds
// its linear colour (with IDS, its id), and its level at the centre. The level falls by the
// offset's squared length: to TAIL on the atom's own ellipsoid, and to 0 where its density ends.
vec3 offset_from(mat4 atom, vec4 point) {
    return point * mat3x4(atom);
}

float level_at(mat4 atom, vec3 offset) {
    return atom[3].a - dot(offset, offset);
}

// One of a tile's list, given as start and length. Past its end is an atom of no density.
mat4 listed_atom(ivec2 list, int place) {
    vec2 member = table_entry(u_members, list.x + min(place, list.y - 1)).xy;
    int at = 4 * int(member.x);
    vec4 rest = table_entry(u_atoms, at + 3);
#ifdef IDS
    rest.r = member.y;
#endif
    return mat4(
        table_entry(u_atoms, at),
        table_entry(u_atoms, at + 1),
        table_entry(u_atoms, at + 2),
        place < list.y ? rest : vec4(rest.rgb, -1.0));
}

// The density at a level, and its first two derivatives. Taking the exponential's first two terms
// away lets it end without a step or a crease.
vec3 density(float level) {
    float x = clamp(level, 0.0, 30.0);
    float e = exp(x);
    return x > 0.0 ? vec3(e - 1.0 - x, e - 1.0, e) : vec3(0.0);
}
