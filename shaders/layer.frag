// A premultiplied layer. Under a picture's pixel lie four of a supersampled layer's, and one
// bilinear fetch at their common corner averages them.

uniform sampler2D u_layer;
uniform float u_opacity;

in vec2 v_at;
out vec4 f_color;

void main() {
    f_color = u_opacity * texture(u_layer, v_at);
}
