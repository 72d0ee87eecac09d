// Thin lines with smooth edges.

uniform float u_line_width;  // framebuffer pixels
uniform float u_smoothing;  // 1 with antialiasing, 0 without

// How much of a pixel a line covers, `offset` pixels from its middle.
float stroke(float offset) {
    float soft = clamp(0.5 * u_line_width + 0.5 - offset, 0.0, 1.0);
    return mix(step(offset, 0.5 * u_line_width), soft, u_smoothing);
}
