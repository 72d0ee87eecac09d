// The end of a mesh's line or edge, or one of its points.
#include "deform.glsl"
#include "varyings.glsl"

#ifdef VERTEX_COLORS
in vec4 in_color;
#endif
#if defined(BASE_MAP)
in vec2 in_base_uv;
#elif defined(EMISSION_MAP)
in vec2 in_emission_uv;
#endif

out Vertex { VERTEX } vertex;

void main() {
    vec3 position, normal;
    deform(position, normal);
    gl_Position = screen_to_clip(u_eye_to_screen * vec4(position, 1.0));
    vertex.id = part_paint().a;
    vertex.color = vec4(part_paint().rgb, 1.0);
#ifdef VERTEX_COLORS
    vertex.color *= in_color;
#endif
#if defined(BASE_MAP)
    vertex.uv = in_base_uv;
#elif defined(EMISSION_MAP)
    vertex.uv = in_emission_uv;
#else
    vertex.uv = vec2(0.0);
#endif
}
