// A layer of shapes as tinted glass with a bright edge, left out where their present pose is.

uniform sampler2D u_layer;
uniform sampler2D u_present;  // the same region at the same scale
uniform vec4 u_color;  // sRGB and opacity
uniform float u_edge;  // texels

in vec2 v_at;
out vec4 f_color;

void main() {
    vec2 size = vec2(textureSize(u_layer, 0)), reach = u_edge / size;
    vec4 ghost = texture(u_layer, v_at);
    float within = min(
        min(texture(u_layer, v_at + vec2(reach.x, 0.0)).a, texture(u_layer, v_at - vec2(reach.x, 0.0)).a),
        min(texture(u_layer, v_at + vec2(0.0, reach.y)).a, texture(u_layer, v_at - vec2(0.0, reach.y)).a));
    float glass = 0.1 * ghost.a + 0.3 * max(ghost.r, max(ghost.g, ghost.b));
    float hidden = texture(u_present, v_at * size / vec2(textureSize(u_present, 0))).a;
    f_color = vec4(u_color.rgb, 1.0) * u_color.a * mix(0.85 * ghost.a, glass, within) * (1.0 - hidden);
}
