#include "instances.glsl"
#include "footprint.glsl"

uniform float u_margin;  // framebuffer pixels drawn beyond the outline
uniform float u_handedness;  // the sign of u_eye_to_screen's determinant

flat out vec4 v_x, v_y, v_z, v_w;
flat out mat3 v_normal_matrix;
flat out vec3 v_color;
flat out float v_id;

void main() {
    int index = instance_index();
    mat4x3 object_to_eye = placement(index);
    mat3 normals = normal_matrix(mat3(object_to_eye));

    // A sphere is its own mirror image, so undo any mirror: rays then run away from the eye.
    float side = dot(normals[0], object_to_eye[0]) * u_handedness < 0.0 ? -1.0 : 1.0;
    object_to_eye = mat4x3(
        side * object_to_eye[0], side * object_to_eye[1], side * object_to_eye[2], object_to_eye[3]);

    Ellipsoid e = balanced(project(object_to_eye));
    cover(pixel_bounds(e, u_margin));
    v_x = e.x;
    v_y = e.y;
    v_z = e.z;
    v_w = e.w;
    v_normal_matrix = u_handedness * normals;
    v_color = paint(index).rgb;
    v_id = paint(index).a;
}
