// The members of two interface blocks: what a line's end hands on, and what ribbon.geom
// does. `offset` is in pixels along and across the line, from its middle.
#define VERTEX vec4 color; vec2 uv; flat float id;
#define RIBBON vec4 color; vec2 uv; vec2 offset; flat float half_length; flat float id;
