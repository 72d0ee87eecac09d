// Arrays of vec4 held in float textures; viewer/render/gl/device.py writes them.

const int TABLE_WIDTH_BITS = 11;

vec4 table_entry(sampler2D table, int index) {
    ivec2 texel = ivec2(index & ((1 << TABLE_WIDTH_BITS) - 1), index >> TABLE_WIDTH_BITS);
    return texelFetch(table, texel, 0);
}
