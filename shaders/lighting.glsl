// Three lights that travel with the camera, depth cueing, and gamma.

// Software OpenGL reads a flat varying in a fifth of the time of a uniform, so a pass that covers
// many pixels defines LOOK_IN_VARYINGS and has its vertex shader hand these two on.
#ifdef LOOK_IN_VARYINGS
flat in vec3 v_background;
flat in vec2 v_cue;
#define u_background v_background
#define u_cue v_cue
#else
uniform vec3 u_background;  // sRGB
uniform vec2 u_cue;  // strength at the far plane; near / far, or 1 without perspective
#endif

// Unit vectors towards the lights, in eye space. Shadows on the floor follow the key light.
const vec3 KEY = vec3(0.420, 0.600, -0.680);
const vec3 KEY_HALFWAY = vec3(0.229, 0.327, -0.917);
const vec3 FILL = vec3(-0.80, 0.0, -0.60);
const vec3 RIM = vec3(-0.74, 0.42, 0.525);

const vec3 KEY_COLOR = vec3(1.06, 1.0, 0.9);
const vec3 FILL_COLOR = vec3(0.17, 0.2, 0.27);
const vec3 RIM_COLOR = vec3(0.24, 0.32, 0.45);
const vec3 AMBIENT = vec3(0.11, 0.11, 0.125);

// Fitted to sRGB's curve to within a level of 255; pow() is slow in software OpenGL.
vec3 to_srgb(vec3 linear) {
    return min(12.92 * linear, 1.15883 * sqrt(max(linear - 0.002, 0.00125)) - 0.15767 * linear);
}

// For lit surfaces, at half the work: only near black is it more than a level out.
vec3 roughly_to_srgb(vec3 linear) {
    return 1.32459 * sqrt(linear + 0.000476) + ((0.09225 * linear - 0.38175) * linear - 0.03390);
}

// max(x, 0), without the cost of max()'s care for NaN.
float positive(float x) {
    return 0.5 * (x + abs(x));
}

// How much of the background shows at a screen depth. It is linear in distance from the eye.
float cue_fade(float depth) {
    return u_cue.x * depth * u_cue.y / (1.0 - depth + depth * u_cue.y);
}

// The same for a homogeneous point of screen space, so that a triangle can interpolate it.
float cue_fade(vec4 screen) {
    return u_cue.x == 0.0 ? 0.0 : u_cue.x * screen.z * u_cue.y / (screen.w - screen.z + screen.z * u_cue.y);
}

// What depth cueing leaves of a line. Lines keep their brightness further than surfaces do.
float line_cue(float depth) {
    float fade = cue_fade(depth);
    return 1.0 - fade * (0.3 + 0.7 * fade);
}

// Unlike normalize(), it works in any unit and leaves zero as it is.
vec3 rescaled(vec3 v) {
    return v / max(abs(v.x) + abs(v.y) + abs(v.z), 1e-30);
}

// As normalize(), but zero stays zero.
vec3 unit_or_zero(vec3 v) {
    return v * inversesqrt(dot(v, v) + 1e-30);
}

// The light that leaves a surface, from its linear colour and its unit normal in eye space, which
// faces the eye.
vec3 reflected(vec3 albedo, vec3 normal) {
    // Light wraps past the terminator, as it does from a large soft source.
    float key = positive(dot(normal, 0.72 * KEY) + 0.28);
    float fill = positive(dot(normal, FILL));
    vec3 diffuse = key * key * KEY_COLOR + fill * FILL_COLOR + AMBIENT;

    float gloss = positive(dot(normal, 10.0 * KEY_HALFWAY) - 9.0);
    gloss *= gloss;
    float grazing = 1.0 - abs(normal.z);
    float rim = grazing * grazing * positive(dot(normal, RIM));

    return albedo * (diffuse + 0.8 * rim) + 0.2 * gloss * gloss + rim * RIM_COLOR;
}

// The same in sRGB.
vec3 lit(vec3 albedo, vec3 normal) {
    return roughly_to_srgb(reflected(albedo, normal));
}

// The same for a mesh, which may be UNLIT or EMISSIVE.
vec3 painted(vec3 albedo, vec3 normal, vec3 emission) {
#if defined(UNLIT)
    return to_srgb(min(albedo + emission, 1.0));
#elif defined(EMISSIVE)
    return to_srgb(min(reflected(albedo, normal) + emission, 1.0));
#else
    return lit(albedo, normal);
#endif
}

// A lit surface, cued by its screen depth.
vec3 shade(vec3 albedo, vec3 normal, float depth) {
    return mix(lit(albedo, normal), u_background, cue_fade(depth));
}
