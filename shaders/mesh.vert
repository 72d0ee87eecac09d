#include "deform.glsl"
#include "surface.glsl"

#ifdef VERTEX_COLORS
in vec4 in_color;
#endif
#ifdef TEXTURED
in vec2 in_uv;
#endif

out Surface { SURFACE } surface;

void main() {
    vec3 position, normal;
    deform(position, normal);
    gl_Position = screen_to_clip(u_eye_to_screen * vec4(position, 1.0));
    surface.position = position;
    surface.normal = normal;
    surface.id = paint(gl_InstanceID).a;
    surface.color = vec4(paint(gl_InstanceID).rgb, 1.0);
#ifdef VERTEX_COLORS
    surface.color *= in_color;
#endif
#ifdef TEXTURED
    surface.uv = in_uv;
#else
    surface.uv = vec2(0.0);
#endif
}
