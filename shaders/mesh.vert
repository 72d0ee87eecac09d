#include "deform.glsl"
#include "varyings.glsl"

#ifdef VERTEX_COLORS
in vec4 in_color;
#endif
#ifdef TEXTURED
in vec2 in_uv;
#endif

uniform vec3 u_background;
uniform vec2 u_cue;
uniform float u_handedness;  // the sign of u_eye_to_screen's determinant

out Vertex { VERTEX } vertex;
flat out vec3 v_background;
flat out vec2 v_cue;
flat out float v_handedness;

#ifdef ONE_MIRRORING
// Mirroring turns a triangle's winding round, so culling takes one draw for each sign.
uniform float u_mirroring;

bool left_for_other_draw() {
    mat3 axes = mat3(placement(gl_InstanceID * u_joint_count));
    float turn = dot(normal_matrix(axes)[0], axes[0]) * sign(determinant(u_world_to_eye));
    return (turn < 0.0) != (u_mirroring < 0.0);
}
#endif

void main() {
    vec3 position, normal;
    deform(position, normal);
    gl_Position = screen_to_clip(u_eye_to_screen * vec4(position, 1.0));
#ifdef ONE_MIRRORING
    if (left_for_other_draw()) gl_Position = vec4(0.0, 0.0, 2.0, 1.0);
#endif
    v_background = u_background;
    v_cue = u_cue;
    v_handedness = u_handedness;
    vertex.position = position;
    vertex.normal = normal;
    vertex.id = paint(gl_InstanceID).a;
    vertex.color = vec4(paint(gl_InstanceID).rgb, 1.0);
#ifdef VERTEX_COLORS
    vertex.color *= in_color;
#endif
#ifdef TEXTURED
    vertex.uv = in_uv;
#else
    vertex.uv = vec2(0.0);
#endif
}
