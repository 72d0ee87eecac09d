// A soft ellipse on the floor.
#include "shadow.glsl"

flat in vec3 v_x, v_y, v_w;
flat in float v_darkness;
flat in float v_hardness;

out vec4 f_color;

void main() {
    // Where the pixel lands on the plane of the unit disc, in homogeneous coordinates.
    vec3 a = v_x - gl_FragCoord.x * v_w;
    vec3 b = v_y - gl_FragCoord.y * v_w;
    vec3 hit = cross(a, b);
    float inside = 1.0 - dot(hit.xy, hit.xy) / (hit.z * hit.z);
    bool ahead = dot(v_w, hit) * hit.z > 0.0;
    float edge = ahead ? clamp(inside * v_hardness, 0.0, 1.0) : 0.0;
    f_color = SHADOW * (v_darkness * edge * edge * (3.0 - 2.0 * edge));
}
