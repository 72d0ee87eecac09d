// A mesh's linear colour and alpha at a fragment.
#include "lighting.glsl"

#ifdef TEXTURED
uniform sampler2D u_texture;
#endif
#ifdef CUTOUT
uniform float u_alpha_cutoff;
#endif

vec4 albedo(vec4 color, vec2 uv) {
#ifdef TEXTURED
    vec4 texel = texture(u_texture, uv);
    color *= vec4(to_linear(texel.rgb), texel.a);
#endif
#ifdef CUTOUT
    if (color.a < u_alpha_cutoff) discard;
#endif
    return color;
}
