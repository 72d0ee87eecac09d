// Softens meshes' sharp shadows, texel for texel: red is the key light's, green the sky's.
#include "cells.glsl"
#include "shadow.glsl"

const int TAPS = 16;

uniform sampler2D u_layer;
uniform vec2 u_taps[TAPS];  // in texture coordinates; each leads to a corner between four texels
uniform vec2 u_strengths;  // of the key light's shadow and the sky's

out vec4 f_color;

void main() {
    vec2 at = layer_place(), sum = vec2(0.0);
    for (int tap = 0; tap < TAPS; ++tap) {
        sum += textureLod(u_layer, at + u_taps[tap], 0.0).rg;
    }
    vec2 lit = 1.0 - u_strengths * sum / float(TAPS);
    f_color = SHADOW * (1.0 - lit.x * lit.y);
}
