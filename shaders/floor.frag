// A pool of light on the floor that fades into the background; with GRID, ruled in squares.

uniform mat3 u_screen_to_pool;  // homogeneous; the pool is the unit disc
uniform vec3 u_color;  // sRGB

#ifdef GRID
uniform vec3 u_grid;  // the pool's centre and radius, in squares
uniform vec3 u_grid_color;
uniform float u_line_width;

float grid(vec2 at) {
    vec2 squares = u_grid.xy + u_grid.z * at;
    vec2 per_pixel = fwidth(squares);
    vec2 offset = abs(fract(squares + 0.5) - 0.5) / per_pixel;
    // Lines too close to tell apart fade out rather than shimmer.
    vec2 lines = clamp(0.5 * u_line_width + 0.5 - offset, 0.0, 1.0) * max(1.0 - 4.0 * per_pixel, 0.0);
    return max(lines.x, lines.y);
}
#endif

in vec2 v_at;
out vec4 f_color;

void main() {
    vec3 hit = u_screen_to_pool * vec3(v_at, 1.0);
    vec2 at = hit.xy / max(hit.z, 1e-9);
    float light = max(1.0 - dot(at, at), 0.0);
    vec3 color = u_color;
#ifdef GRID
    color = mix(color, u_grid_color, grid(at));
#endif
    f_color = hit.z > 0.0 ? vec4(color, 1.0) * light * light * light : vec4(0.0);
}
