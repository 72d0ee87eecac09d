// Shadows are shapes flattened onto the floor, along the light.

uniform mat3 u_eye_to_floor;  // for directions; the floor is z = 0, with z up
uniform mat3 u_floor_to_eye;
uniform vec3 u_eye_on_floor;  // the eye's position in floor space; its x and y are 0
uniform vec2 u_slant;  // how far a shadow moves along the floor for each unit of height

vec3 floor_point(vec3 eye_point) {
    return u_eye_to_floor * eye_point + u_eye_on_floor;
}

vec3 eye_point(vec2 on_floor) {
    return u_floor_to_eye * (vec3(on_floor, 0.0) - u_eye_on_floor);
}

vec2 cast_down(vec3 point) {
    return point.xy + point.z * u_slant;
}
