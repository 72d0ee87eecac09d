// An ellipsoid's shadow is an ellipse. The higher the ellipsoid, the wider and fainter it is.
#include "casting.glsl"
#include "footprint.glsl"
#include "instances.glsl"

uniform float u_spread;  // the penumbra's width for each unit of height
uniform float u_widening;  // the ellipse's size on contact, relative to the sharp shadow's

flat out vec3 v_x, v_y, v_w;
flat out float v_darkness;
flat out float v_hardness;

void main() {
    mat4x3 object_to_eye = placement(instance_index());
    mat3 axes = u_eye_to_floor * mat3(object_to_eye);
    vec3 centre = floor_point(object_to_eye[3]);
    float unit = length(abs(axes[0]) + abs(axes[1]) + abs(axes[2])) + 1e-30;
    mat3 rows = transpose(axes / unit);

    // Blurring adds to the ellipse's second moments (xx, xy, yy), and keeps its total darkness.
    vec3 x = rows[0] + u_slant.x * rows[2];
    vec3 y = rows[1] + u_slant.y * rows[2];
    vec3 sharp = vec3(dot(x, x), dot(x, y), dot(y, y));
    float blur = u_spread * max(centre.z, 0.0) / unit;
    vec3 soft = sharp + (blur * blur + 1e-6) * vec3(1.0, 0.0, 1.0);
    float soft_area = sqrt(soft.x * soft.z - soft.y * soft.y);
    float kept = length(cross(x, y)) / soft_area;

    float width = sqrt(soft.x);
    float size = unit * u_widening;
    Ellipsoid e = balanced(project(mat4x3(
        u_floor_to_eye * vec3(width, soft.y / width, 0.0) * size,
        u_floor_to_eye * vec3(0.0, soft_area / width, 0.0) * size,
        vec3(0.0),
        eye_point(cast_down(centre)))));

    float above_floor = clamp(1.0 + centre.z / (unit * length(rows[2]) + 1e-30), 0.0, 1.0);
    v_darkness = kept * above_floor;
    v_hardness = 1.0 + 0.8 * kept * kept;
    cover(v_darkness > 0.004 ? pixel_bounds(e, 0.0) : vec4(0.0));
    v_x = e.x.xyw;
    v_y = e.y.xyw;
    v_w = e.w.xyw;
}
