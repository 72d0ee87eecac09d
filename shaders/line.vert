// The end of a line that is no shape of the scene, and that the near and far planes do not clip.
#include "frame.glsl"
#include "surface.glsl"

in vec4 in_screen;
in vec4 in_color;  // linear

out Surface { SURFACE } surface;

void main() {
    gl_Position = screen_to_clip(in_screen);
    surface.color = in_color;
    surface.position = vec3(0.0);
    surface.normal = vec3(0.0);
    surface.uv = vec2(0.0);
    surface.id = -1.0;
}
