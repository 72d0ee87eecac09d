// A rectangle of the picture, as a strip of four vertices.

uniform vec4 u_corners;  // left, bottom, right and top in screen space
uniform vec4 u_values;  // what v_at holds at the left, bottom, right and top

out vec2 v_at;

void main() {
    vec2 corner = vec2(gl_VertexID & 1, gl_VertexID >> 1);
    gl_Position = vec4(mix(u_corners.xy, u_corners.zw, corner), 0.0, 1.0);
    v_at = mix(u_values.xy, u_values.zw, corner);
}
