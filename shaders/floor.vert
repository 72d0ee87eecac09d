// The floor's rectangle. Its constants go on as varyings, which software OpenGL reads faster.

uniform vec4 u_corners;  // left, bottom, right and top in the target's screen space
uniform vec4 u_values;  // the same in the whole picture's
uniform mat3 u_screen_to_pool;  // homogeneous; the pool of light is the unit disc
uniform vec3 u_background;
uniform vec3 u_lift;  // what the light adds to the background at the pool's centre
uniform vec3 u_grid;  // the pool's centre and radius, in squares
uniform float u_line_width;

noperspective out vec3 v_hit;
flat out vec3 v_background, v_lift;
flat out vec4 v_grid;

void main() {
    vec2 corner = vec2(gl_VertexID & 1, gl_VertexID >> 1);
    gl_Position = vec4(mix(u_corners.xy, u_corners.zw, corner), 0.0, 1.0);
    v_hit = u_screen_to_pool * vec3(mix(u_values.xy, u_values.zw, corner), 1.0);
    v_background = u_background;
    v_lift = u_lift;
    v_grid = vec4(u_grid, 0.5 * u_line_width + 0.5);
}
