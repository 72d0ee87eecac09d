// Finds where a ray first crosses a skin. The includer defines COUNT, and bump(i) below it.
#include "blobby_field.glsl"

const int MOST_STEPS = 100;
const float STRIDE = 0.8;  // the longest step, in widths of the narrowest bump that matters
const float TOLERANCE = 0.01;  // in the sum's logarithm; one more step is taken from there
const float FAINT = 0.003 * UNIT;
const float NEVER = 1e30;

// Along a ray an atom's level is the parabola peak - ((t - middle) / width)^2.
struct Bump {
    float peak;
    float middle;
    float width;
    float per_width;
};

Bump bump(int i);

Bump bump_along(mat4 atom, vec3 origin, vec3 direction) {
    vec3 start = offset_from(atom, vec4(origin, 1.0));
    vec3 run = offset_from(atom, vec4(direction, 0.0));
    float width = inversesqrt(dot(run, run));
    float middle = -dot(start, run) * width * width;
    return Bump(level_at(atom, start + middle * run), middle, width, dot(run, run) * width);
}

// Give each bump a share of the unit in proportion to its peak, counted as at most the unit.
// The sum reaches the unit only where some bump exceeds its share: within this of its middle.
float matters_within(Bump b, float log_total) {
    return b.peak > 0.0 ? b.width * sqrt(max(log_total + max(b.peak - TAIL, 0.0), 0.0)) : -NEVER;
}

// The logarithm of the sum at t, with two derivatives; and how far it is safe to step from there.
vec3 log_sum(float t, float log_total, out float stride) {
    vec3 sum = vec3(1e-6, 0.0, 0.0);
    float to_next = NEVER;
    stride = NEVER;
    for (int i = 0; i < COUNT; ++i) {
        Bump b = bump(i);
        float offset = b.middle - t, u = offset * b.per_width, rise = 2.0 * u * b.per_width;
        vec3 d = density(b.peak - u * u);
        sum += vec3(d.x, d.y * rise, d.z * rise * rise - 2.0 * d.y * b.per_width * b.per_width);
        float reach = matters_within(b, log_total);
        float gap = offset + reach > 0.0 ? offset - reach : NEVER;
        to_next = min(to_next, gap);
        stride = min(stride, d.x > FAINT ? STRIDE * b.width : max(gap, STRIDE * b.width));
    }
    stride = max(stride, to_next);
    vec2 relative = sum.yz / sum.x;
    return vec3(log(sum.x / UNIT), relative.x, relative.y - relative.x * relative.x);
}

// The first crossing at t > 0, or NEVER. `side` is -1 if the ray starts inside, else 1.
// The logarithm of one Gaussian is a parabola, so steps to a parabola's root converge at once.
float first_crossing(out float side) {
    float total = 1e-6;
    for (int i = 0; i < COUNT; ++i) total += density(min(bump(i).peak, TAIL)).x / UNIT;
    float log_total = log(total) + 1e-5;

    float t = NEVER;
    for (int i = 0; i < COUNT; ++i) {
        Bump b = bump(i);
        float reach = matters_within(b, log_total);
        t = log_total > 0.0 && b.middle + reach > 0.0 ? min(t, max(b.middle - reach, 0.0)) : t;
    }

    side = 1.0;
    float before = t, past = NEVER;  // the crossing lies between these
    bool done = false;
    for (int steps = 1; !done; ++steps) {
        float stride;
        vec3 f = log_sum(t, log_total, stride);
        side = t == 0.0 && f.x > 0.0 ? -1.0 : side;
        f *= side;
        before = f.x < 0.0 ? t : before;
        past = f.x < 0.0 ? past : t;

        float discriminant = f.y * f.y - 2.0 * f.x * f.z;
        float pace = f.y + sqrt(max(discriminant, 0.0));
        bool rooted = discriminant >= 0.0 && pace > 0.0;
        float to_crest = f.y > 0.0 ? max(-f.y / f.z, 0.02 * stride) : stride;
        float advance = rooted ? -2.0 * f.x / pace : to_crest;
        bool found = rooted && abs(f.x) < TOLERANCE && abs(advance) < 0.1 * stride;
        float next = t + min(advance, stride);
        bool bracketed = past < NEVER;
        t = found || !bracketed || (before < next && next < past) ? next : 0.5 * (before + past);
        bool exhausted = steps == MOST_STEPS || before == past;
        done = found || exhausted || t > 0.5 * NEVER;
        t = exhausted && !found ? past : t;
    }
    return t > 0.5 * NEVER ? NEVER : t;
}
