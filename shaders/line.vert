// The end of a line that is no shape of the scene, and that the near and far planes do not clip.
#include "view.glsl"
#include "varyings.glsl"

in vec4 in_screen;
in vec4 in_color;  // linear

out Vertex { VERTEX } vertex;

void main() {
    gl_Position = screen_to_clip(in_screen);
    vertex.color = in_color;
    vertex.uv = vec2(0.0);
    vertex.id = -1.0;
}
