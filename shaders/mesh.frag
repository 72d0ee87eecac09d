// A triangle, lit on both sides; or with IDS its id and depth.
#define LOOK_IN_VARYINGS
#include "albedo.glsl"
#include "varyings.glsl"

in Vertex { VERTEX } vertex;
flat in float v_handedness;
out vec4 f_color;

// Unlike normalize(), it works in any unit and leaves zero as it is.
vec3 direction(vec3 v) {
    return v / max(abs(v.x) + abs(v.y) + abs(v.z), 1e-30);
}

// The unit normal on the side that the eye sees, whatever the winding or mirroring.
vec3 visible_normal() {
    vec3 right = direction(dFdx(vertex.position));
    vec3 up = direction(dFdy(vertex.position));
    vec3 face = v_handedness * cross(up, right);
#ifdef NORMALS
    float agreement = dot(vertex.normal, face);
    return normalize(agreement == 0.0 ? face : sign(agreement) * vertex.normal);
#else
    return normalize(face);
#endif
}

void main() {
#ifdef IDS
    albedo(vertex.color, vertex.uv);
    f_color = vec4(vertex.id, gl_FragCoord.z, 0.0, 0.0);
#else
    vec3 normal = visible_normal();
    f_color = vec4(shade(albedo(vertex.color, vertex.uv).rgb, normal, gl_FragCoord.z), 1.0);
#endif
}
