// Hands a sphere to sphere.frag as its outline; with RAYS, as an ellipsoid to cast rays at.
#include "spheres.glsl"
#include "footprint.glsl"
#include "lighting.glsl"

uniform float u_margin;  // framebuffer pixels drawn beyond the outline
uniform float u_handedness;  // the sign of u_eye_to_screen's determinant

#ifdef RAYS
flat out vec4 v_x, v_y, v_z, v_w;
flat out mat3 v_normal_matrix;
#else
flat out vec2 v_centre;
flat out vec3 v_to_disc;
flat out vec4 v_to_depth;
flat out mat4x3 v_to_normal;
flat out float v_opacity;
flat out vec4 v_haze;
#endif
flat out vec3 v_color;
flat out float v_id;
flat out vec3 v_background;
flat out vec2 v_cue;

void main() {
    int index = instance_index();
    mat4x3 to_eye = placement(index);
    mat3 normals = u_handedness * normal_matrix(mat3(to_eye));

    // A sphere is its own mirror image, so undo any mirror: rays then run away from the eye.
    float side = dot(normals[0], to_eye[0]) < 0.0 ? -1.0 : 1.0;
    Ellipsoid e = project(mat4x3(side * to_eye[0], side * to_eye[1], side * to_eye[2], to_eye[3]));
    Outline outline = outline_of(e);
#if defined(FEATHERED) && !defined(RAYS)
    // The edge fades over one pixel, half of it outside. What is thinner than a pixel is fainter.
    mat2 sharp = outline.to_pixels;
    v_opacity = min(1.4 * min(sharp[0].x, sharp[1].y), 1.0);
    outline.to_pixels = widened(sharp, 0.5);
#endif
    cover(e, outline, u_margin, true);

#ifdef RAYS
    v_x = e.x;
    v_y = e.y;
    v_z = e.z;
    v_w = e.w;
    v_normal_matrix = normals;
#else
    mat2 axes = outline.to_pixels;
    v_centre = outline.centre;
    v_to_disc = vec3(1.0 / axes[0].x, -axes[0].y / (axes[0].x * axes[1].y), 1.0 / axes[1].y);
    // Far from the near plane e.z is nearly e.w, and rounding would swamp what they differ by.
    float middle = e.z.w / e.w.w;
    vec4 relief = vec4(e.z.xyz - middle * e.w.xyz, 0.0);
    v_to_depth = relief * outline.to_object / dot(e.w, outline.to_object[3]);
    v_to_depth.w += middle;
    v_to_normal = normals * mat4x3(outline.to_object);
    float fade = cue_fade(clamp(v_to_depth.w, 0.0, 1.0));
    v_haze = vec4(fade * u_background, 1.0 - fade);
#endif
    v_color = paint(index).rgb;
    v_id = paint(index).a;
    v_background = u_background;
    v_cue = u_cue;
}
