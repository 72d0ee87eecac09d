// Widens a line to a rectangle of pixels, since core OpenGL promises no wide lines.
#include "view.glsl"
#include "varyings.glsl"

layout(lines) in;
layout(triangle_strip, max_vertices = 4) out;

uniform float u_line_width;

in Vertex { VERTEX } ends[];
out Ribbon { RIBBON } ribbon;

// Narrows the range of the line's parameter to where a plane's value is not negative.
vec2 clipped(vec2 range, vec4 plane) {
    float start = dot(plane, gl_in[0].gl_Position);
    float end = dot(plane, gl_in[1].gl_Position);
    if (start < 0.0 && end < 0.0) return vec2(1.0, 0.0);
    float crossing = start / (start - end);
    if (start < 0.0) range.x = max(range.x, crossing);
    if (end < 0.0) range.y = min(range.y, crossing);
    return range;
}

vec3 screen_point(float t) {
    vec4 point = mix(gl_in[0].gl_Position, gl_in[1].gl_Position, t);
    return vec3(point.xy / point.w, clamp(point.z / point.w, -1.0, 0.9999999));
}

void emit(float t, vec3 point, vec2 nudge, vec2 offset, float half_length) {
    gl_Position = vec4(point.xy + 2.0 * nudge / u_viewport.zw, point.z, 1.0);
    ribbon.color = mix(ends[0].color, ends[1].color, t);
    ribbon.uv = mix(ends[0].uv, ends[1].uv, t);
    ribbon.offset = offset;
    ribbon.half_length = half_length;
    ribbon.id = ends[0].id;
    EmitVertex();
}

void main() {
    vec2 range = clipped(clipped(vec2(0.0, 1.0), vec4(0, 0, 1, 1)), vec4(0, 0, -1, 1));
    if (range.x > range.y) return;
    vec3 start = screen_point(range.x);
    vec3 end = screen_point(range.y);

    vec2 run = 0.5 * u_viewport.zw * (end.xy - start.xy);
    float half_length = 0.5 * length(run);
    float reach = 0.5 * u_line_width + 0.5;
    vec2 along = reach * (half_length > 1e-4 ? normalize(run) : vec2(1.0, 0.0));
    vec2 across = vec2(-along.y, along.x);
    float tip = half_length + reach;
    emit(range.x, start, -along - across, vec2(-tip, -reach), half_length);
    emit(range.x, start, -along + across, vec2(-tip, reach), half_length);
    emit(range.y, end, along - across, vec2(tip, -reach), half_length);
    emit(range.y, end, along + across, vec2(tip, reach), half_length);
}
