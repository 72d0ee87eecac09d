// Softens meshes' sharp shadows: red is the key light's, green the sky's.
#include "shadow.glsl"

const int TAPS = 16;
const float GOLDEN_ANGLE = 2.39996;

uniform sampler2D u_layer;
uniform vec2 u_reach;  // the blur's half width and half height, in texels
uniform vec2 u_strengths;  // of the key light's shadow and the sky's

in vec2 v_at;
out vec4 f_color;

void main() {
    vec2 size = vec2(textureSize(u_layer, 0));
    vec2 sum = vec2(0.0);
    for (int tap = 0; tap < TAPS; ++tap) {
        float angle = GOLDEN_ANGLE * float(tap);
        float radius = sqrt((float(tap) + 0.5) / float(TAPS));
        vec2 offset = u_reach * radius * vec2(cos(angle), sin(angle));
        // At a texel's corner the filter's weights do not depend on how the texture's size rounds.
        sum += texture(u_layer, (floor(v_at * size) + round(offset + 0.5)) / size).rg;
    }
    vec2 lit = 1.0 - u_strengths * sum / float(TAPS);
    f_color = SHADOW * (1.0 - lit.x * lit.y);
}
