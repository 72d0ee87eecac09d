// What the tables of spheres and of meshes share.
#include "tables.glsl"

uniform sampler2D u_placements;
uniform sampler2D u_paints;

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
