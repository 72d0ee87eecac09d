"""Where the camera stands when the scene does not say: the orbit, and automatic framing."""
