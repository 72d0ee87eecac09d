// Where each shape of a batch is, and its colour and id.
#include "view.glsl"
#include "tables.glsl"

uniform sampler2D u_placements;
uniform sampler2D u_paints;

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

// Linear colour, and the shape's id.
vec4 paint(int index) {
    return table_entry(u_paints, index);
}

// Carries normals as `axes` carries points, up to a factor. Unlike the inverse transpose it
// survives a zero scale.
mat3 normal_matrix(mat3 axes) {
    vec3 extent = max(abs(axes[0]), max(abs(axes[1]), abs(axes[2])));
    axes /= max(max(extent.x, extent.y), max(extent.z, 1e-30));
    return mat3(cross(axes[1], axes[2]), cross(axes[2], axes[0]), cross(axes[0], axes[1]));
}
