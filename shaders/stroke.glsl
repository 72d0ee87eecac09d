// Thin lines with smooth edges, and their colour in the `cue` style.
#include "lighting.glsl"

uniform float u_line_width;  // framebuffer pixels
uniform float u_smoothing;  // 1 with antialiasing, 0 without

// How much of a pixel a line covers, `offset` pixels from its middle.
float stroke(float offset) {
    float soft = clamp(0.5 * u_line_width + 0.5 - offset, 0.0, 1.0);
    return mix(step(offset, 0.5 * u_line_width), soft, u_smoothing);
}

// The change of a value from one pixel to the next.
float slope(float value) {
    return max(length(vec2(dFdx(value), dFdy(value))), 1e-9);
}

// Coverage is blended in sRGB, which would dim a bright line wherever it straddles two pixels.
float glow(float coverage) {
    return coverage * (2.0 - coverage);
}

// The shape's hue, as bright as it can be and paled like an overdriven phosphor.
vec3 phosphor(vec3 linear) {
    float brightest = max(max(linear.r, linear.g), linear.b);
    vec3 bright = to_srgb(mix((linear + 1e-3) / (brightest + 1e-3), vec3(1.0), 0.3));
    bool on_paper = dot(u_background, vec3(1.0)) > 1.5;
    return on_paper ? 0.4 * to_srgb(linear) : bright;
}
