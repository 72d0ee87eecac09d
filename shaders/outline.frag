// A bright edge around what a layer covers, and a faint wash over it.

const vec3 ACCENT = vec3(1.0, 0.86, 0.36);
const int TAPS = 12;

uniform sampler2D u_layer;
uniform vec2 u_reach;  // the edge's width, in texture coordinates

in vec2 v_at;
out vec4 f_color;

void main() {
    float inside = texture(u_layer, v_at).a;
    float near = 0.0;
    for (int tap = 0; tap < TAPS; ++tap) {
        float angle = radians(360.0) * float(tap) / float(TAPS);
        near += texture(u_layer, v_at + u_reach * vec2(cos(angle), sin(angle))).a;
    }
    f_color = vec4(ACCENT, 1.0) * mix(min(near, 1.0), 0.2, inside * inside);
}
