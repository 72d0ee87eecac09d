// An unlit line with round ends, premultiplied; or with IDS its id and depth.
#include "material.glsl"
#include "varyings.glsl"
#include "stroke.glsl"

in Ribbon { RIBBON } ribbon;
out vec4 f_color;

void main() {
    float beyond = max(abs(ribbon.offset.x) - ribbon.half_length, 0.0);
    float covered = stroke(length(vec2(beyond, ribbon.offset.y)));
    vec4 color = albedo(ribbon.color, ribbon.uv);
    color.rgb += emission(ribbon.uv);
    cut_out(color.a);
    if (covered <= 0.0) discard;
#ifdef IDS
    f_color = vec4(ribbon.id, gl_FragCoord.z, 0.0, 0.0);
#else
#ifdef BLENDED
    color.a *= u_opacity;
#endif
#ifdef PHOSPHOR
    vec3 srgb = phosphor(color.rgb);
    covered = glow(covered);
#else
    vec3 srgb = to_srgb(min(color.rgb, 1.0));
#endif
    f_color = vec4(srgb, 1.0) * covered * color.a * line_cue(gl_FragCoord.z);
#endif
}
