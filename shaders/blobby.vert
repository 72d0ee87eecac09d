// A tile of the picture, with the list of one figure's atoms that reach into it. With SLOTS,
// the first IN_VARYINGS of them go on as varyings, which are faster than fetches.
#include "blobby_field.glsl"

uniform sampler2D u_tiles;  // two entries each: its rectangle; its list's start and length
uniform vec4 u_region;  // the target's left, bottom, right and top in the picture
uniform vec2 u_picture_size;
uniform mat4 u_screen_to_eye;

out vec4 v_near;  // two points of the pixel's ray, in homogeneous eye space
flat out vec4 v_beyond;
flat out ivec2 v_list;
#ifdef SLOTS
flat out mat4 v_atoms[IN_VARYINGS];
#endif

void main() {
    int tile = gl_VertexID >> 2;
    vec4 rectangle = table_entry(u_tiles, 2 * tile);
    ivec3 list = ivec3(table_entry(u_tiles, 2 * tile + 1));
    v_list = ivec2((list.x << 16) + list.y, list.z);
#ifdef SLOTS
    for (int i = 0; i < IN_VARYINGS; ++i) v_atoms[i] = listed_atom(v_list, i);
#endif

    vec2 pixel = rectangle.xy + rectangle.zw * vec2(gl_VertexID & 1, (gl_VertexID >> 1) & 1);
    pixel = clamp(pixel, u_region.xy, u_region.zw);
    gl_Position = vec4(2.0 * (pixel - u_region.xy) / (u_region.zw - u_region.xy) - 1.0, 0.0, 1.0);
    v_near = u_screen_to_eye * vec4(2.0 * pixel / u_picture_size - 1.0, 0.0, 1.0);
    v_beyond = u_screen_to_eye[2];
}
