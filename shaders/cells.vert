// Where a layer is laid over a target: all of the viewport, as a strip of four vertices, or with
// CELLS a square point for each cell that holds something. gl_VertexID is then 65536 * row + column.

uniform vec4 u_to_layer;
uniform float u_opacity;
uniform vec3 u_cells;  // columns, rows, and a cell's side in framebuffer pixels

flat out vec4 v_to_layer;
flat out float v_opacity;

void main() {
#ifdef CELLS
    vec2 place = (vec2(gl_VertexID & 65535, gl_VertexID >> 16) + 0.5) / u_cells.xy;
    gl_PointSize = u_cells.z;
#else
    vec2 place = vec2(gl_VertexID & 1, gl_VertexID >> 1);
#endif
    gl_Position = vec4(2.0 * place - 1.0, 0.0, 1.0);
    v_to_layer = u_to_layer;
    v_opacity = u_opacity;
}
