// What cells.vert hands on.

flat in vec4 v_to_layer;  // a scale and an offset

// Where the fragment is in the layer that is being laid over it, in texture coordinates.
vec2 layer_place() {
    return gl_FragCoord.xy * v_to_layer.xy + v_to_layer.zw;
}
