const vec4 SHADOW = vec4(0.0, 0.01, 0.035, 1.0);  // the darkest one's colour: sRGB, a little blue
