// A mesh's vertex, flattened onto the floor along the light.
#include "deform.glsl"
#include "mesh_surface.glsl"

uniform mat4 u_eye_to_shadow;  // to the screen, with the height above the floor in place of z
uniform vec2 u_channel;

out float v_height;
flat out vec2 v_channel;

void main() {
    vec3 position, normal;
    deform(position, normal);
    vec4 shadow = u_eye_to_shadow * vec4(position, 1.0);
    gl_Position = vec4(shadow.xy, 0.0, shadow.w);  // the near and far planes do not clip the floor
    v_height = shadow.z;
    v_channel = u_channel;
    hand_on_surface(part_paint().rgb);
}
