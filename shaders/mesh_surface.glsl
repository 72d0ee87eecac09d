// What a mesh's vertex hands to material.glsl: as outputs, or with FRAGMENT as inputs.
#ifdef FRAGMENT
#define VARYING in
#else
#define VARYING out
#endif

#ifdef VERTEX_COLORS
VARYING vec4 v_color;
#else
flat VARYING vec4 v_color;
#endif
#ifdef BASE_MAP
VARYING vec2 v_base_uv;
#endif
#ifdef EMISSION_MAP
VARYING vec2 v_emission_uv;
#endif
#ifdef TRANSMISSION_MAP
VARYING vec2 v_transmission_uv;
#endif

#ifndef FRAGMENT
#ifdef VERTEX_COLORS
in vec4 in_color;
#endif
#ifdef BASE_MAP
in vec2 in_base_uv;
#endif
#ifdef EMISSION_MAP
in vec2 in_emission_uv;
#endif
#ifdef TRANSMISSION_MAP
in vec2 in_transmission_uv;
#endif

void hand_on_surface(vec3 color) {
    v_color = vec4(color, 1.0);
#ifdef VERTEX_COLORS
    v_color *= in_color;
#endif
#ifdef BASE_MAP
    v_base_uv = in_base_uv;
#endif
#ifdef EMISSION_MAP
    v_emission_uv = in_emission_uv;
#endif
#ifdef TRANSMISSION_MAP
    v_transmission_uv = in_transmission_uv;
#endif
}
#else
#include "material.glsl"

vec4 surface_albedo() {
#ifdef BASE_MAP
    return albedo(v_color, v_base_uv);
#else
    return albedo(v_color, vec2(0.0));
#endif
}

vec3 surface_emission() {
#ifdef EMISSION_MAP
    return emission(v_emission_uv);
#else
    return emission(vec2(0.0));
#endif
}

float surface_coverage(vec4 color, float grazing) {
#ifdef TRANSMISSION_MAP
    return coverage(color, grazing, v_transmission_uv);
#else
    return coverage(color, grazing, vec2(0.0));
#endif
}
#endif
