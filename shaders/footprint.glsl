// Covers an ellipsoid's outline with one point sprite (SPRITES) or with a rectangle of four
// vertices. Sprites cost a quarter of the vertex work, which is most of the work in a crowd.
#include "frame.glsl"
#include "ellipsoid.glsl"

int instance_index() {
#ifdef SPRITES
    return gl_VertexID;
#else
    return gl_VertexID >> 2;
#endif
}

Ellipsoid project(mat4x3 object_to_eye) {
    mat4 rows = transpose(u_eye_to_screen * mat4(object_to_eye));
    vec2 half_size = 0.5 * u_viewport.zw;
    vec2 centre = u_viewport.xy + half_size;
    return Ellipsoid(
        half_size.x * rows[0] + centre.x * rows[3],
        half_size.y * rows[1] + centre.y * rows[3],
        rows[2],
        rows[3]);
}

// Scales the rows so that products of them stay in a float's range, whatever the scene's unit.
Ellipsoid balanced(Ellipsoid e) {
    vec3 extent = max(abs(e.x.xyz), abs(e.y.xyz));
    float scale = 1.0 / max(max(extent.x, extent.y), max(extent.z, 1e-30));
    return Ellipsoid(e.x * scale, e.y * scale, e.z * scale, e.w * scale);
}

bool wholly_behind(vec4 plane) {
    return plane.w < -length(plane.xyz);
}

// The outline's least and greatest coordinate, from the planes that touch the dual quadric.
vec2 outline_range(vec4 row, vec4 w, float clearance) {
    float centre = row.w / w.w;
    vec3 centred = row.xyz - centre * w.xyz;
    float shift = -dot(centred, w.xyz) / clearance;
    float reach = sqrt(shift * shift + dot(centred, centred) / clearance);
    return centre + shift + vec2(-reach, reach);
}

// Left, bottom, right and top of the pixels whose centres lie within `margin` of the outline.
vec4 pixel_bounds(Ellipsoid e, float margin) {
    vec4 view = vec4(u_viewport.xy, u_viewport.xy + u_viewport.zw);
    float clearance = e.w.w * e.w.w - dot(e.w.xyz, e.w.xyz);
    vec2 x = outline_range(e.x, e.w, clearance);
    vec2 y = outline_range(e.y, e.w, clearance);
    vec4 bounds = floor(vec4(x[0], y[0], x[1], y[1]) + 0.5 + margin * vec4(-1, -1, 1, 1));
#ifndef SPRITES
    // One that reaches the eye's plane has no bounded outline.
    if (e.w.w <= 0.0 || clearance <= 1e-3 * e.w.w * e.w.w) {
        bool unseen = wholly_behind(e.w)
            || wholly_behind(e.x - view.x * e.w) || wholly_behind(view.z * e.w - e.x)
            || wholly_behind(e.y - view.y * e.w) || wholly_behind(view.w * e.w - e.y);
        bounds = unseen ? vec4(0.0) : view;
    }
#endif
    return clamp(bounds, view.xyxy, view.zwzw);
}

void cover(vec4 bounds) {
    vec2 size = bounds.zw - bounds.xy;
#ifdef SPRITES
    gl_PointSize = max(size.x, size.y);
    vec2 pixel = bounds.xy + 0.5 * size;
#else
    vec2 pixel = bounds.xy + size * vec2(gl_VertexID & 1, (gl_VertexID >> 1) & 1);
#endif
    bool covers_pixels = size.x > 0.0 && size.y > 0.0;
    gl_Position = covers_pixels ? vec4(pixel_to_screen(pixel), 0.0, 1.0) : vec4(0.0, 0.0, 2.0, 1.0);
}
