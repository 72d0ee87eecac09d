// Where the pixel's ray meets an ellipsoid: lit, or with IDS its id and depth. Both ways of
// finding it are exact. RAYS takes three times the work, but allows the eye to be beside or inside.
#define LOOK_IN_VARYINGS
#include "ellipsoid.glsl"
#include "lighting.glsl"

flat in vec3 v_color;
flat in float v_id;
out vec4 f_color;

#ifdef FEATHERED
const float LEAST_COVERAGE = 0.1;  // a fainter fringe would hide more than it shows
#else
const float LEAST_COVERAGE = 0.0;
#endif

// intersect() is above 0 on a hit, and with FEATHERED is how much of the pixel is covered.
// Where the near plane has cut the front away, the inside of the back shows.
#ifdef RAYS
flat in vec4 v_x, v_y, v_z, v_w;
flat in mat3 v_normal_matrix;

float intersect(out float depth, out vec3 normal) {
    Ray ray = pixel_ray(v_x, v_y, v_w, gl_FragCoord.xy);
    vec3 middle, half_chord;
    chord(ray, middle, half_chord);
    float side = dot(v_z, vec4(middle - half_chord, 1.0)) < 0.0 ? -1.0 : 1.0;
    vec4 hit = vec4(middle - side * half_chord, 1.0);
    depth = dot(v_z, hit) / dot(v_w, hit);
    normal = side * (v_normal_matrix * hit.xyz);
    return float(miss_squared(ray) < 1.0 && dot(v_w, hit) > 0.0);
}
#else
flat in vec2 v_centre;
flat in vec3 v_to_disc;
flat in vec4 v_to_depth;
flat in mat4x3 v_to_normal;
#ifdef FEATHERED
flat in float v_opacity;
#endif

float intersect(out float depth, out vec3 normal) {
    vec2 offset = gl_FragCoord.xy - v_centre;
    vec2 disc = vec2(v_to_disc.x * offset.x, dot(v_to_disc.yz, offset));
    float inside = 1.0 - dot(disc, disc);
    float height = sqrt(abs(inside));
    float middle = dot(v_to_depth.xyw, vec3(disc, 1.0));
#ifdef SPRITES
    const float side = 1.0;  // a sphere that the near plane cuts is never a sprite
#else
    float side = middle + v_to_depth.z * height < 0.0 ? -1.0 : 1.0;
#endif
    depth = middle + side * v_to_depth.z * height;
    normal = side * (v_to_normal * vec4(disc, 0.0, 1.0)) + height * v_to_normal[2];
#ifdef FEATHERED
    vec2 slope = vec2(dot(v_to_disc.xy, disc), v_to_disc.z * disc.y);
    float to_edge = inside * (0.5 - 0.15 * inside);  // about r * (1 - r), at radius r of the disc
    return min(to_edge * inversesqrt(dot(slope, slope) + 1e-12), v_opacity);
#else
    return inside;
#endif
}
#endif

// A sprite is so small that one depth cue serves all of it.
#if defined(SPRITES) && !defined(RAYS)
flat in vec4 v_haze;  // what the background adds, and the share that is left of the surface

vec3 surface_color(vec3 normal, float depth) {
    return v_haze.a * lit(v_color, normalize(normal)) + v_haze.rgb;
}
#else
vec3 surface_color(vec3 normal, float depth) {
    return shade(v_color, normalize(normal), depth);
}
#endif

void main() {
    float depth;
    vec3 normal;
    float coverage = intersect(depth, normal);
    // A miss is sent beyond the far plane, where it fails the depth test: cheaper than a discard.
    gl_FragDepth = coverage > LEAST_COVERAGE && depth >= 0.0 ? depth : 2.0;
#ifdef IDS
    f_color = vec4(v_id, depth, 0.0, 0.0);
#elif defined(FEATHERED)
    f_color = coverage * vec4(surface_color(normal, depth), 1.0);
#else
    f_color = vec4(surface_color(normal, depth), 1.0);
#endif
}
