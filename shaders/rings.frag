// The `cue` style's sphere: its outline, and rings of latitude on the front and the back.
#include "ellipsoid.glsl"
#include "stroke.glsl"

const float RINGS_PER_RADIUS = 3.0;

flat in vec4 v_x, v_y, v_z, v_w;
flat in vec3 v_color;

out vec4 f_color;

// What the near and far planes and depth cueing leave of a line through a point.
float brightness(vec3 point) {
    float z = dot(v_z, vec4(point, 1.0));
    float w = dot(v_w, vec4(point, 1.0));
    return z < 0.0 || z > w ? 0.0 : line_cue(z / w);
}

// `spacing` is the pixels from one ring to the next.
float rings(vec3 hit, float spacing) {
    float level = hit.z * RINGS_PER_RADIUS;
    float nearest = clamp(round(level), 1.0 - RINGS_PER_RADIUS, RINGS_PER_RADIUS - 1.0);
    // Rings too close to tell apart would fill the shape with light.
    float distinct = smoothstep(1.0, 3.5, spacing / u_line_width);
    return distinct * glow(stroke(abs(level - nearest) * spacing)) * brightness(hit);
}

// A ray's distance from the centre, and the levels among the rings where it enters and leaves.
vec3 measures(vec3 middle, vec3 half_chord) {
    return vec3(length(middle), RINGS_PER_RADIUS * (middle.z + vec2(-1.0, 1.0) * half_chord.z));
}

vec3 measures_at(vec2 pixel) {
    vec3 middle, half_chord;
    chord(pixel_ray(v_x, v_y, v_w, pixel), middle, half_chord);
    return measures(middle, half_chord);
}

// The pixels in which each measure changes by one, from the neighbours in this block of 2x2.
// dFdx() may give a whole block one value, which is far out on a sphere a few pixels wide.
vec3 pixels_per_unit(vec3 here) {
    vec2 other = vec2(ivec2(gl_FragCoord.xy) ^ 1) + 0.5;
    vec3 across = measures_at(vec2(other.x, gl_FragCoord.y)) - here;
    vec3 up = measures_at(vec2(gl_FragCoord.x, other.y)) - here;
    return inversesqrt(across * across + up * up + 1e-18);
}

void main() {
    vec3 middle, half_chord;
    chord(pixel_ray(v_x, v_y, v_w, gl_FragCoord.xy), middle, half_chord);
    vec3 here = measures(middle, half_chord), pixels = pixels_per_unit(here);
    float miss = here.x, radius = pixels.x;

    float outline = glow(stroke(abs(miss - 1.0) * radius)) * brightness(middle / max(miss, 1.0));
    outline *= min(0.25 + 0.25 * radius / u_line_width, 1.0);
    float front = rings(middle - half_chord, pixels.y), back = rings(middle + half_chord, pixels.z);
    float light = max(outline, miss < 1.0 ? max(front, 0.45 * back) : 0.0);
    if (!(light > 0.0)) discard;
    f_color = vec4(phosphor(v_color), 1.0) * light;
}
