"""A network that uses most of the format."""

SAMPLE = """\
# A café's "stage" \u2013 take 2
version = 1
fps = 24            # film
frames = [1, 49]
floor = -0.5
camera = "cam"

[variables]
REACH = 1.5         # metres
SWING = { keys = [[1, 0], [25, 90, "linear"], [49, 0]], interpolation = "ease", loop = true }

[primitives.MARK]
lines = [[[0, 0, 0], [0, 0, 1]]]

[objects.track]
kind = "path"
points = [
  [3, 0, 0],        # east
  [0, 3, 0],
  [-3, 0, 0],
]
closed = true

# The cart rides the track.
[objects.cart]
path = "track"
position = "$T / 2"
pre_transform = { rotate = [-90, 0, 0] }
shapes = [{ draw = "CUBE", scale = [0.5, 0.2, 0.1], color = [1, 0.5, 0] }]

# The ball rides the cart.
[objects.ball]
parent = "cart"
draw = ["SPHERE", "MARK"]
translate = [ "1/3",  -2.50,  "REACH + 0.2 * sin(360 * $T)" ]   # spaced out
rotate = [0, "SWING", 0]
inherit = { rotate = "" }

[objects.cam]
kind = "camera"
translate = [0, -12, 4]
look_at = "ball"
"""
