// A label: a rectangle of the picture that shows a rectangle of the atlas.
#include "tables.glsl"

uniform sampler2D u_labels;  // two entries each: left, bottom, right, top on screen, and in texels

out vec2 v_texel;

void main() {
    int label = gl_VertexID >> 2;
    vec2 corner = vec2(gl_VertexID & 1, (gl_VertexID >> 1) & 1);
    vec4 on_screen = table_entry(u_labels, 2 * label);
    vec4 texels = table_entry(u_labels, 2 * label + 1);
    gl_Position = vec4(mix(on_screen.xy, on_screen.zw, corner), 0.0, 1.0);
    v_texel = mix(texels.xy, texels.zw, corner);
}
