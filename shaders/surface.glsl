// What a mesh or line vertex hands on, as the members of an interface block.
#define SURFACE vec4 color; vec3 position; vec3 normal; vec2 uv; flat float id;
