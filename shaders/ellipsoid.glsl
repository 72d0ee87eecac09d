// The unit sphere under any affine matrix, seen through any projection, with no matrix inverted.

// Homogeneous screen coordinates of the object-space point q are dot(row, vec4(q, 1)). x and y
// are in framebuffer pixels.
struct Ellipsoid {
    vec4 x;
    vec4 y;
    vec4 z;
    vec4 w;
};

// A line in object space, in Pluecker coordinates.
struct Ray {
    vec3 direction;
    vec3 moment;
};

// The points that land on a pixel lie where two planes meet.
Ray pixel_ray(vec4 x, vec4 y, vec4 w, vec2 pixel) {
    vec4 a = x - pixel.x * w;
    vec4 b = y - pixel.y * w;
    return Ray(cross(a.xyz, b.xyz), a.w * b.xyz - b.w * a.xyz);
}

// The square of the ray's distance from the centre: below 1 it hits the sphere.
float miss_squared(Ray ray) {
    return dot(ray.moment, ray.moment) / dot(ray.direction, ray.direction);
}

// The ray enters the sphere at middle - half_chord and leaves it at middle + half_chord.
void chord(Ray ray, out vec3 middle, out vec3 half_chord) {
    float per_length_squared = 1.0 / dot(ray.direction, ray.direction);
    middle = cross(ray.direction, ray.moment) * per_length_squared;
    half_chord = ray.direction * sqrt(max(1.0 - miss_squared(ray), 0.0) * per_length_squared);
}
