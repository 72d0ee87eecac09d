// Where each sphere of a batch is; viewer/render/gl/instances.py writes the table.
#include "view.glsl"
#include "instances.glsl"

// Object to eye space. The origin is stored as two floats whose sum is the float64 value, so a
// rig far from the world's origin loses nothing when the eye's position is taken away.
mat4x3 placement(int index) {
    vec4 x = table_entry(u_placements, 4 * index);
    vec4 y = table_entry(u_placements, 4 * index + 1);
    vec4 z = table_entry(u_placements, 4 * index + 2);
    vec3 high = table_entry(u_placements, 4 * index + 3).xyz;
    vec3 origin = (high - u_eye_high) + (vec3(x.w, y.w, z.w) - u_eye_low);
    return u_world_to_eye * mat4x3(x.xyz, y.xyz, z.xyz, origin);
}
