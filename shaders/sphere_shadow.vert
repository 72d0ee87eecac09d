// An ellipsoid's shadow is an ellipse. The higher the ellipsoid, the wider and fainter it is.
#include "floor_space.glsl"
#include "footprint.glsl"
#include "spheres.glsl"

uniform float u_spread;  // the penumbra's width for each unit of height
uniform float u_widening;  // the ellipse's size on contact, relative to the sharp shadow's
uniform float u_reach;  // the greatest height that casts a shadow, in radii
uniform float u_strength;

flat out vec3 v_x, v_y, v_w;
flat out float v_darkness;
flat out float v_hardness;

void main() {
    mat4x3 object_to_eye = placement(instance_index());
    mat3 axes = u_eye_to_floor * mat3(object_to_eye);
    vec3 centre = floor_point(object_to_eye[3]);
    float radius = length(vec3(length(axes[0]), length(axes[1]), length(axes[2]))) + 1e-30;
    mat3 rows = transpose(axes / radius);

    // Blurring adds to the ellipse's second moments (xx, xy, yy), and keeps its total darkness.
    vec3 x = rows[0] + u_slant.x * rows[2];
    vec3 y = rows[1] + u_slant.y * rows[2];
    vec3 sharp = vec3(dot(x, x), dot(x, y), dot(y, y));
    float blur = u_spread * max(centre.z, 0.0) / radius;
    vec3 soft = sharp + (blur * blur + 1e-6) * vec3(1.0, 0.0, 1.0);
    mat2 ellipse = ellipse_axes(soft);
    float kept = min(length(cross(x, y)) / determinant(ellipse), 1.0);

    float size = radius * u_widening;
    Ellipsoid e = project(mat4x3(
        u_floor_to_eye * vec3(ellipse[0], 0.0) * size,
        u_floor_to_eye * vec3(ellipse[1], 0.0) * size,
        vec3(0.0),
        eye_point(cast_down(centre))));

    float above_floor = clamp(1.0 + centre.z / (radius * length(rows[2]) + 1e-30), 0.0, 1.0);
    float in_reach = 1.0 - smoothstep(0.4, 1.0, centre.z / (u_reach * radius));
    v_darkness = u_strength * kept * above_floor * in_reach;
    v_hardness = 1.0 + 0.8 * kept * kept;
    cover(e, outline_of(e), 0.0, v_darkness > 0.004);
    v_x = e.x.xyw;
    v_y = e.y.xyw;
    v_w = e.w.xyw;
}
