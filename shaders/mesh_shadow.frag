// A mesh's sharp shadow, which is darkest where the mesh is nearest to the floor.

uniform float u_size;  // of the largest mesh
uniform float u_fade_height;  // where it has half its darkness, in sizes
uniform vec4 u_channel;

in float v_height;
out vec4 f_color;

void main() {
    float height = v_height / (u_fade_height * u_size);
    f_color = u_channel * (height < -0.05 ? 0.0 : 1.0 / (1.0 + height * height));
}
