// A mesh's sharp shadow, which is darkest where the mesh is nearest to the floor.
#define FRAGMENT
#include "mesh_surface.glsl"

const float CLEAREST_CASTER = 0.35;  // what hides less than this casts no shadow

in float v_height;  // 1 where the shadow has half its darkness
flat in vec2 v_channel;
out vec4 f_color;

void main() {
    float darkness = v_height < -0.05 ? 0.0 : 1.0 / (1.0 + v_height * v_height);
    vec4 color = surface_albedo();
#ifdef CLEAR
    float covered = surface_coverage(color, 0.0);
    darkness *= max(covered - CLEAREST_CASTER, 0.0) / (1.0 - CLEAREST_CASTER);
#endif
    cut_out(color.a);
    f_color = vec4(v_channel * darkness, 0.0, 0.0);
}
