// A mesh vertex after morphing (MORPHED) and skinning (INFLUENCES joints a vertex). With PARTS
// several meshes share the buffers, and with ORDERED a table lists the instances to draw.
#include "view.glsl"
#include "instances.glsl"

in vec3 in_position;
#ifdef NORMALS
in vec3 in_normal;
#endif

#ifdef PARTS
in ivec2 in_part;  // which mesh, and the first of its matrices among an instance's
uniform int u_part_count;
#else
const ivec2 in_part = ivec2(0);
const int u_part_count = 1;
#endif
uniform int u_placement_count;  // an instance's matrices

#ifdef ORDERED
uniform sampler2D u_order;
int instance() {
    return int(table_entry(u_order, gl_InstanceID).x);
}
#else
int instance() {
    return gl_InstanceID;
}
#endif

// Linear colour, and the shape's id.
vec4 part_paint() {
    return paint(instance() * u_part_count + in_part.x);
}

// The rows of one of the part's matrices to eye space.
mat3x4 joint_rows(int joint) {
    int entry = 3 * (instance() * u_placement_count + in_part.y + joint);
    return mat3x4(
        table_entry(u_placements, entry),
        table_entry(u_placements, entry + 1),
        table_entry(u_placements, entry + 2));
}

#ifdef INFLUENCES
in ivec4 in_joints0;
in vec4 in_weights0;
#if INFLUENCES > 4
in ivec4 in_joints1;
in vec4 in_weights1;
#endif

// The strongest joint comes first. Most vertices have one or two, and the loop ends with them.
mat3x4 blend_joints(ivec4 joints, vec4 weights) {
    mat3x4 rows = mat3x4(0.0);
    do {
        rows += weights.x * joint_rows(joints.x);
        joints = joints.yzwx;
        weights = vec4(weights.yzw, 0.0);
    } while (weights.x != 0.0);
    return rows;
}
#endif

mat4x3 vertex_to_eye() {
#ifndef INFLUENCES
    return transpose(joint_rows(0));
#elif INFLUENCES > 4
    return transpose(blend_joints(in_joints0, in_weights0) + blend_joints(in_joints1, in_weights1));
#else
    return transpose(blend_joints(in_joints0, in_weights0));
#endif
}

#ifdef MORPHED
uniform sampler2D u_morph_targets;  // by target, then vertex: position and normal displacement
uniform sampler2D u_morph_weights;  // by instance: weight and target, those of weight 0 last
uniform int u_morph_count;
uniform int u_weighted_count;
uniform int u_vertex_count;
#endif

// Position and normal in eye space. The normal has no set length, and may be zero. Under a mirror
// it turns inwards, so that it stays on the side from which the triangle is anticlockwise.
void deform(out vec3 position, out vec3 normal) {
    position = in_position;
#ifdef NORMALS
    normal = in_normal;
#else
    normal = vec3(0.0);
#endif
#ifdef MORPHED
    for (int each = 0; each < u_weighted_count; ++each) {
        vec2 morph = table_entry(u_morph_weights, instance() * u_morph_count + each).xy;
        int entry = 2 * (int(morph.y) * u_vertex_count + gl_VertexID);
        position += morph.x * table_entry(u_morph_targets, entry).xyz;
        normal += morph.x * table_entry(u_morph_targets, entry + 1).xyz;
    }
#endif
    mat4x3 to_eye = vertex_to_eye();
    position = to_eye * vec4(position, 1.0);
    normal = normal_matrix(mat3(to_eye)) * normal;
}
