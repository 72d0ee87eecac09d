// Where the pixel's ray meets a skin: lit; with PHOSPHOR as its outline and rings; or with IDS the
// strongest atom's id and the depth. With SLOTS the tile's list is no longer than that.
#include "blobby_field.glsl"
#include "view.glsl"
#include "stroke.glsl"

uniform vec4 u_contours;  // an eye-space plane, whose whole values are the rings

in vec4 v_near;
flat in vec4 v_beyond;
flat in ivec2 v_list;
out vec4 f_color;

#ifdef SLOTS
#define COUNT SLOTS
#else
#define COUNT v_list.y
#endif
#include "blobby_trace.glsl"

vec3 origin, direction;

#ifdef SLOTS
flat in mat4 v_atoms[IN_VARYINGS];
mat4 atoms[SLOTS];
Bump bumps[SLOTS];

void load() {
    for (int i = 0; i < IN_VARYINGS; ++i) atoms[i] = v_atoms[i];
    for (int i = IN_VARYINGS; i < SLOTS; ++i) atoms[i] = listed_atom(v_list, i);
    for (int i = 0; i < SLOTS; ++i) bumps[i] = bump_along(atoms[i], origin, direction);
}
mat4 atom(int i) { return atoms[i]; }
Bump bump(int i) { return bumps[i]; }
#else
void load() {}
mat4 atom(int i) { return listed_atom(v_list, i); }
Bump bump(int i) { return bump_along(atom(i), origin, direction); }
#endif

float strongest_id(vec4 point) {
    vec2 best = vec2(-NEVER);
    for (int i = 0; i < COUNT; ++i) {
        mat4 a = atom(i);
        float level = level_at(a, offset_from(a, point));
        best = level > best.x ? vec2(level, a[3].r) : best;
    }
    return best.y;
}

// Returns the outward normal. Colours are weighted by how steeply each atom's density falls,
// which is how much it shapes the skin there: a small mouth then shows on a large head.
vec3 surface_at(vec4 point, out vec3 color) {
    float scale = bump(0).width;  // keeps the weights in a float's range in any unit
    vec3 outwards = vec3(0.0);
    vec4 paint = vec4(1e-20);
    for (int i = 0; i < COUNT; ++i) {
        mat4 a = atom(i);
        vec3 offset = offset_from(a, point);
        vec3 fall = density(min(level_at(a, offset), 2.0 * TAIL)).y * scale * (mat3(a) * offset);
        float steepness = length(fall);
        outwards += fall;
        paint += steepness * steepness * steepness * vec4(a[3].rgb, 1.0);
    }
    color = paint.rgb / paint.a;
    return normalize(outwards);
}

// How much of the pixel a line covers that lies where a value is 0.
float line_at_zero(float value, float changing) {
    return stroke(abs(value) / slope(changing));
}

void main() {
    origin = v_near.xyz / v_near.w;
    direction = normalize(v_beyond.xyz - origin * v_beyond.w);
    load();
    float side;
    float t = first_crossing(side);
    vec4 point = vec4(origin + (t < NEVER ? t : bump(0).middle) * direction, 1.0);
    vec4 screen = u_eye_to_screen * point;
    float depth = max(screen.z / screen.w, 0.0);
#ifdef IDS
    f_color = vec4(strongest_id(point), depth, 0.0, 0.0);
#else
    vec3 color;
    vec3 normal = side * surface_at(point, color);
#ifdef PHOSPHOR
    float facing = t < NEVER ? dot(normal, direction) * dot(normal, direction) : 0.0;
    float slice = dot(u_contours, point);
    float distinct = 1.0 - smoothstep(0.25, 0.6, fwidth(slice) * u_line_width);
    float rings = distinct * line_at_zero(slice - round(slice), slice);
    float light = max(line_at_zero(0.6 * facing, facing), rings);
    f_color = vec4(phosphor(color), 1.0) * glow(light) * line_cue(depth);
#else
    f_color = vec4(shade(color, normal, depth), 1.0);
#endif
#endif
    if (t == NEVER || depth > 1.0) discard;
    gl_FragDepth = depth;
}
