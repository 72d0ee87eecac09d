// A pool of light on the floor that fades into the background; with GRID, ruled in squares.

noperspective in vec3 v_hit;
flat in vec3 v_background, v_lift;
flat in vec4 v_grid;
out vec4 f_color;

float grid(vec2 at) {
    vec2 squares = v_grid.xy + v_grid.z * at;
    vec2 per_pixel = fwidth(squares);
    vec2 offset = abs(squares - roundEven(squares)) / per_pixel;
    // Lines too close to tell apart fade out rather than shimmer.
    vec2 lines = max(v_grid.w - offset, 0.0) * max(1.0 - 6.0 * per_pixel, 0.0);
    return max(lines.x, lines.y);
}

void main() {
    vec2 at = v_hit.xy * (1.0 / max(v_hit.z, 1e-9));  // above the horizon this is far outside the pool
    float light = max(1.0 - dot(at, at), 0.0);
    float ink = 1.0;
#ifdef GRID
    ink += 0.3 * grid(at);
#endif
    f_color = vec4(v_background + v_lift * (light * light) * (light * ink), 1.0);
}
