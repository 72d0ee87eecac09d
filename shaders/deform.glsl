// A mesh vertex after morphing (MORPHED) and skinning (INFLUENCES joints a vertex).
#include "instances.glsl"

in vec3 in_position;
#ifdef NORMALS
in vec3 in_normal;
#endif

#ifndef INFLUENCES
const int u_joint_count = 1;
#else
uniform int u_joint_count;
in ivec4 in_joints0;
in vec4 in_weights0;
#if INFLUENCES > 4
in ivec4 in_joints1;
in vec4 in_weights1;
#endif

mat4x3 blend_joints(ivec4 joints, vec4 weights) {
    joints += gl_InstanceID * u_joint_count;
    return weights.x * placement(joints.x) + weights.y * placement(joints.y)
        + weights.z * placement(joints.z) + weights.w * placement(joints.w);
}
#endif

#ifdef MORPHED
uniform sampler2D u_morph_targets;  // by vertex, then target: position and normal displacement
uniform sampler2D u_morph_weights;  // by instance, then target
uniform int u_morph_count;
#endif

mat4x3 vertex_to_eye() {
#ifndef INFLUENCES
    return placement(gl_InstanceID);
#elif INFLUENCES > 4
    return blend_joints(in_joints0, in_weights0) + blend_joints(in_joints1, in_weights1);
#else
    return blend_joints(in_joints0, in_weights0);
#endif
}

// Position and normal in eye space. The normal has no set length or side, and may be zero.
void deform(out vec3 position, out vec3 normal) {
    position = in_position;
#ifdef NORMALS
    normal = in_normal;
#else
    normal = vec3(0.0);
#endif
#ifdef MORPHED
    for (int target = 0; target < u_morph_count; ++target) {
        float weight = table_entry(u_morph_weights, gl_InstanceID * u_morph_count + target).x;
        int entry = 2 * (gl_VertexID * u_morph_count + target);
        position += weight * table_entry(u_morph_targets, entry).xyz;
        normal += weight * table_entry(u_morph_targets, entry + 1).xyz;
    }
#endif
    mat4x3 to_eye = vertex_to_eye();
    position = to_eye * vec4(position, 1.0);
    normal = normal_matrix(mat3(to_eye)) * normal;
}
