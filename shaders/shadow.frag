// Darkens the picture by a layer of shadow.

const vec4 DARKEST = vec4(0.0, 0.01, 0.035, 1.0);

uniform sampler2D u_layer;
uniform float u_opacity;

in vec2 v_at;
out vec4 f_color;

void main() {
    f_color = DARKEST * (u_opacity * texture(u_layer, v_at).r);
}
