#include "floor_space.glsl"
#include "deform.glsl"

out float v_height;

void main() {
    vec3 position, normal;
    deform(position, normal);
    vec3 point = floor_point(position);
    vec4 screen = u_eye_to_screen * vec4(eye_point(cast_down(point)), 1.0);
    gl_Position = vec4(screen.xy, 0.0, screen.w);  // the near and far planes do not clip the floor
    v_height = point.z;
}
