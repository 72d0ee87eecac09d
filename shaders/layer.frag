// A premultiplied layer. Under a picture's pixel lie four of a supersampled layer's, and one
// bilinear fetch at their common corner averages them.
#include "cells.glsl"

uniform sampler2D u_layer;

flat in float v_opacity;
out vec4 f_color;

void main() {
    f_color = v_opacity * texture(u_layer, layer_place());
}
