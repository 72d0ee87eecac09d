// What every pass knows of the picture; viewer/render/gl/target.py fills these in.
// Eye and screen space are Blinn's: the eye looks down +z, and screen z runs from 0 to 1.

uniform vec3 u_eye_high;  // the eye in the world is u_eye_high + u_eye_low
uniform vec3 u_eye_low;
uniform mat3 u_world_to_eye;  // for directions
uniform mat4 u_eye_to_screen;
uniform vec4 u_viewport;  // x, y, width and height in the framebuffer

// Homogeneous screen space to OpenGL's, whose z runs from -1 to 1.
vec4 screen_to_clip(vec4 screen) {
    return vec4(screen.xy, 2.0 * screen.z - screen.w, screen.w);
}

// Framebuffer pixels, as in gl_FragCoord, to screen x and y.
vec2 pixel_to_screen(vec2 pixel) {
    return (pixel - u_viewport.xy) / u_viewport.zw * 2.0 - 1.0;
}
