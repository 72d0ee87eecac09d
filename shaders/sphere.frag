// The exact hit of the pixel's ray on an ellipsoid: lit, or with IDS its id and depth.
#include "ellipsoid.glsl"
#include "lighting.glsl"

flat in vec4 v_x, v_y, v_z, v_w;
#ifdef IDS
flat in float v_id;
#else
flat in mat3 v_normal_matrix;
flat in vec3 v_color;
#endif

out vec4 f_color;

void main() {
    Ray ray = pixel_ray(v_x, v_y, v_w, gl_FragCoord.xy);
    if (dot(ray.moment, ray.moment) >= dot(ray.direction, ray.direction)) discard;
    vec3 middle, half_chord;
    chord(ray, middle, half_chord);

    // Where the near plane has cut the front away, the inside of the back shows.
    float side = dot(v_z, vec4(middle - half_chord, 1.0)) < 0.0 ? -1.0 : 1.0;
    vec4 hit = vec4(middle - side * half_chord, 1.0);
    float z = dot(v_z, hit);
    float w = dot(v_w, hit);
    float depth = z / w;
    gl_FragDepth = depth;
#ifdef IDS
    f_color = vec4(v_id, depth, 0.0, 0.0);
#else
    f_color = vec4(shade(v_color, normalize(v_normal_matrix * hit.xyz) * side, depth), 1.0);
#endif
    if (z < 0.0 || z > w) discard;
}
