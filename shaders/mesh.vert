// A triangle's corner. With FACETED the whole triangle has one colour, which is worked out here.
#include "deform.glsl"
#include "lighting.glsl"

uniform float u_handedness;  // the sign of u_eye_to_screen's determinant

#if defined(FACETED) && !defined(IDS)
#include "material.glsl"
out vec3 v_shaded;
#else
#include "mesh_surface.glsl"
out vec3 v_normal;  // of the side from which it is anticlockwise; without NORMALS, the position
out float v_fade;
flat out vec3 v_background;
flat out float v_handedness;
flat out float v_id;
#endif

#ifdef ONE_MIRRORING
// Mirroring turns a triangle's winding round, so culling takes one draw for each sign.
uniform float u_mirroring;

bool left_for_other_draw() {
    mat3 axes = mat3(joint_rows(0));
    return (dot(normal_matrix(axes)[0], axes[0]) < 0.0) != (u_mirroring < 0.0);
}
#endif

// The line of sight through a point: along it, screen x and y stay as they are.
vec3 sight(vec4 screen) {
    mat4 rows = transpose(u_eye_to_screen);
    vec3 x = rows[0].xyz, y = rows[1].xyz, w = rows[3].xyz;
    vec3 at = rescaled(screen.xyw);
    return u_handedness * rescaled(at.x * cross(y, w) + at.y * cross(w, x) + at.z * cross(x, y));
}

void main() {
    vec3 position, normal;
    deform(position, normal);
    vec4 screen = u_eye_to_screen * vec4(position, 1.0);
    vec4 paint = part_paint();
    gl_Position = screen_to_clip(screen);
#ifdef ONE_MIRRORING
    if (left_for_other_draw()) gl_Position = vec4(0.0, 0.0, 2.0, 1.0);
#endif
#if defined(FACETED) && !defined(IDS)
    float side = dot(sight(screen), normal) > 0.0 ? -1.0 : 1.0;
    vec3 srgb = painted(paint.rgb, unit_or_zero(side * rescaled(normal)), emission(vec2(0.0)));
    v_shaded = mix(srgb, u_background, cue_fade(screen));
#else
    hand_on_surface(paint.rgb);
#ifdef NORMALS
    v_normal = -u_handedness * normal;
#else
    v_normal = position;
#endif
    v_fade = cue_fade(screen);
    v_background = u_background;
    v_handedness = u_handedness;
    v_id = paint.a;
#endif
}
