// A triangle, lit on both sides and premultiplied; or with IDS its id and depth.
out vec4 f_color;

#if defined(FACETED) && !defined(IDS)
in vec3 v_shaded;

void main() {
    f_color = vec4(v_shaded, 1.0);
}
#else
#define FRAGMENT
#include "lighting.glsl"
#include "mesh_surface.glsl"

in vec3 v_normal;
in float v_fade;
flat in vec3 v_background;
flat in float v_handedness;
flat in float v_id;

uniform vec2 u_alphas;  // a CLEAR mesh is drawn where its coverage is from x to below y

// The unit normal of the side that the eye sees, whatever the mirroring.
vec3 visible_normal() {
#ifdef NORMALS
    return unit_or_zero(gl_FrontFacing ? v_normal : -v_normal);
#else
    return normalize(v_handedness * cross(rescaled(dFdy(v_normal)), rescaled(dFdx(v_normal))));
#endif
}

void main() {
#ifdef IDS
    cut_out(surface_albedo().a);
    f_color = vec4(v_id, gl_FragCoord.z, 0.0, 0.0);
#else
    vec3 normal = visible_normal(), emitted = surface_emission();
    vec4 color = surface_albedo();
    f_color = vec4(mix(painted(color.rgb, normal, emitted), v_background, v_fade), 1.0);
#ifdef CLEAR
    float covered = surface_coverage(color, 1.0 - abs(normal.z));
    if (covered < u_alphas.x || covered >= u_alphas.y) discard;
    f_color = covered * min(f_color, 1.0);
#endif
    cut_out(color.a);
#endif
}
#endif
