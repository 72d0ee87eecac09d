// What ribbon.geom hands on. `offset` is in pixels along and across the line, from its middle.
#define RIBBON vec4 color; vec2 uv; vec2 offset; flat float half_length; flat float id;
