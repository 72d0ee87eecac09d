// Covers an ellipsoid's outline with a parallelogram that hugs it, or with SPRITES with one point
// sprite, which is cheaper for an outline of a few pixels.
#include "view.glsl"
#include "ellipsoid.glsl"

// An ellipsoid wholly in front of the eye is an ellipsoid in screen space too. With (u, v, h) on
// the unit sphere, the homogeneous object-space point `to_object * vec4(u, v, h, 1)` is on its
// surface, faces the eye if h > 0, and lands on the pixel `centre + to_pixels * vec2(u, v)`.
struct Outline {
    vec2 centre;
    mat2 to_pixels;  // lower triangular
    mat4 to_object;
    bool bounded;  // false where it reaches the eye's plane: the other members are then void
};

int instance_index() {
#ifdef SPRITES
    return gl_VertexID;
#else
    return gl_VertexID >> 2;
#endif
}

// The rows are scaled together so that their products stay in a float's range in any unit.
Ellipsoid project(mat4x3 object_to_eye) {
    mat4 rows = transpose(u_eye_to_screen * mat4(object_to_eye));
    rows /= max(abs(rows[3].w), length(rows[3].xyz));
    vec2 half_size = 0.5 * u_viewport.zw;
    vec2 centre = u_viewport.xy + half_size;
    return Ellipsoid(
        half_size.x * rows[0] + centre.x * rows[3],
        half_size.y * rows[1] + centre.y * rows[3],
        rows[2],
        rows[3]);
}

// The pole of a plane with respect to the unit sphere.
vec4 pole(vec4 plane) {
    return vec4(plane.xyz, -plane.w);
}

// Gram-Schmidt on the rows w, x and y, under the inner product of the sphere's dual quadric.
Outline outline_of(Ellipsoid e) {
    float clearance = -dot(e.w, pole(e.w));
    float scale = inversesqrt(clearance);
    vec4 w = e.w * scale;
    vec2 centre = -scale * vec2(dot(e.x, pole(w)), dot(e.y, pole(w)));
    vec4 x = e.x * scale - centre.x * w;
    vec4 y = e.y * scale - centre.y * w;
    float width = sqrt(max(dot(x, pole(x)), 1e-12));
    x /= width;
    float shear = dot(y, pole(x));
    y -= shear * x;
    float height = sqrt(max(dot(y, pole(y)), 1e-12));
    y /= height;
    vec3 across = cross(x.xyz, y.xyz);
    vec4 away = vec4(w.w * across + cross(x.w * y.xyz - y.w * x.xyz, w.xyz), -dot(w.xyz, across));
    mat4 to_object = mat4(pole(x), pole(y), -away, -pole(w));
    bool bounded = e.w.w > 0.0 && clearance > 1e-2;
    return Outline(centre, mat2(width, shear, 0.0, height), to_object, bounded);
}

// The lower triangular matrix that makes the unit circle an ellipse of second moments xx, xy, yy.
mat2 ellipse_axes(vec3 moments) {
    float width = sqrt(moments.x);
    float shear = moments.y / width;
    return mat2(width, shear, 0.0, sqrt(max(moments.z - shear * shear, 1e-12)));
}

// An ellipse with both its radii longer by `margin`.
mat2 widened(mat2 axes, float margin) {
    vec3 moments = vec3(axes[0].x * axes[0], axes[0].y * axes[0].y + axes[1].y * axes[1].y);
    vec3 identity = vec3(1.0, 0.0, 1.0);
    float area = axes[0].x * axes[1].y;
    vec3 root = (moments + area * identity) * inversesqrt(moments.x + moments.z + 2.0 * area);
    return ellipse_axes(moments + 2.0 * margin * root + margin * margin * identity);
}

bool wholly_behind(vec4 plane) {
    return plane.w < -length(plane.xyz);
}

bool out_of_view(Ellipsoid e) {
    vec2 low = u_viewport.xy, high = u_viewport.xy + u_viewport.zw;
    return wholly_behind(e.w)
        || wholly_behind(e.x - low.x * e.w) || wholly_behind(high.x * e.w - e.x)
        || wholly_behind(e.y - low.y * e.w) || wholly_behind(high.y * e.w - e.y);
}

// This vertex's corner of the square around the unit circle.
vec2 corner() {
    return 2.0 * vec2(gl_VertexID & 1, (gl_VertexID >> 1) & 1) - 1.0;
}

// Sets the vertex so as to cover all pixel centres within `margin` of the outline, if `wanted`.
void cover(Ellipsoid e, Outline outline, float margin, bool wanted) {
    mat2 axes = outline.to_pixels;
    vec2 reach = vec2(axes[0].x, length(vec2(axes[0].y, axes[1].y))) + margin;
    vec2 low = max(floor(outline.centre - reach + 0.5), u_viewport.xy);
    vec2 high = min(floor(outline.centre + reach + 0.5), u_viewport.xy + u_viewport.zw);
    bool covers_pixels = low.x < high.x && low.y < high.y;
#ifdef SPRITES
    gl_PointSize = max(high.x - low.x, high.y - low.y);
    vec2 position = pixel_to_screen(0.5 * (low + high));
#else
    float slack = margin + 0.02;  // the rasteriser rounds vertices
    mat2 grown = mat2(
        axes[0] * (1.0 + slack / axes[0].x),
        axes[1] + vec2(0.0, slack * length(axes[0]) / axes[0].x));
    vec2 position = pixel_to_screen(outline.centre + grown * corner());
    if (!outline.bounded || max(reach.x, reach.y) > 4.0 * (u_viewport.z + u_viewport.w)) {
        position = corner();
        covers_pixels = !out_of_view(e);
    }
#endif
    gl_Position = wanted && covers_pixels ? vec4(position, 0.0, 1.0) : vec4(0.0, 0.0, 2.0, 1.0);
}
