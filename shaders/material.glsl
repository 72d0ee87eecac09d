// A mesh's material at a fragment; viewer/render/gl/materials.py chooses the variant.

uniform sampler2D u_base_map, u_emission_map, u_transmission_map;
uniform float u_alpha_cutoff;
uniform float u_opacity;
uniform float u_transmission;
uniform vec3 u_emission;

// Linear colour and alpha.
vec4 albedo(vec4 color, vec2 uv) {
#ifdef BASE_MAP
    color *= texture(u_base_map, uv);
#endif
    return color;
}

// Call it after the last fetch: once a neighbouring fragment is discarded, filtering is undefined.
void cut_out(float alpha) {
#ifdef CUTOUT
    if (alpha < u_alpha_cutoff) discard;
#endif
}

vec3 emission(vec2 uv) {
#if defined(EMISSION_MAP)
    return u_emission * texture(u_emission_map, uv).rgb;
#elif defined(EMISSIVE)
    return u_emission;
#else
    return vec3(0.0);
#endif
}

// How much of what is behind it a surface hides. Glass is not refracted: it is a film that hides
// more the darker it is, and the more it is seen from the side (`grazing`, from 0 to 1).
float coverage(vec4 color, float grazing, vec2 uv) {
#ifndef CLEAR
    return 1.0;
#else
    float transmission = u_transmission;
#ifdef TRANSMISSION_MAP
    transmission *= texture(u_transmission_map, uv).r;
#endif
    float clarity = mix(0.45, 0.88, min(dot(color.rgb, vec3(1.0 / 3.0)), 1.0));
    float covered = 1.0 - transmission * clarity * (1.0 - 0.7 * grazing * grazing * grazing);
#ifdef BLENDED
    covered *= u_opacity * color.a;
#endif
    return min(1.01 * covered, 1.0);  // lossy pictures leave what is opaque a level or two short
#endif
}
