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

float rings(vec3 hit) {
    float level = hit.z * RINGS_PER_RADIUS;
    float nearest = clamp(round(level), 1.0 - RINGS_PER_RADIUS, RINGS_PER_RADIUS - 1.0);
    float spacing = 1.0 / slope(level);
    // Rings too close to tell apart would fill the shape with light.
    float distinct = smoothstep(1.0, 3.5, spacing / u_line_width);
    return distinct * glow(stroke(abs(level - nearest) * spacing)) * brightness(hit);
}

void main() {
    Ray ray = pixel_ray(v_x, v_y, v_w, gl_FragCoord.xy);
    vec3 middle, half_chord;
    chord(ray, middle, half_chord);
    float miss = length(middle);
    float radius = 1.0 / slope(miss);  // in pixels

    float outline = glow(stroke(abs(miss - 1.0) * radius)) * brightness(middle / max(miss, 1.0));
    outline *= min(0.25 + 0.25 * radius / u_line_width, 1.0);
    float inside = max(rings(middle - half_chord), 0.45 * rings(middle + half_chord));
    float light = max(outline, miss < 1.0 ? inside : 0.0);
    if (!(light > 0.0)) discard;
    f_color = vec4(phosphor(v_color), 1.0) * light;
}
