// The colour of a line in the `cue` style.
#include "lighting.glsl"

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
