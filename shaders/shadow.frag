// Darkens the picture by a layer of shadow.

const vec4 DARKEST = vec4(0.0, 0.01, 0.035, 1.0) * 0.72;  // premultiplied

uniform sampler2D u_layer;

in vec2 v_at;
out vec4 f_color;

void main() {
    f_color = DARKEST * texture(u_layer, v_at).r;
}
