uniform sampler2D u_atlas;  // premultiplied

in vec2 v_texel;
out vec4 f_color;

void main() {
    f_color = texture(u_atlas, v_texel / vec2(textureSize(u_atlas, 0)));
}
