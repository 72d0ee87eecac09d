"""Hard limits on input. Each is checked before the work that it bounds is done."""

from __future__ import annotations

from dataclasses import dataclass

from viewer.errors import BlobbyError, Location, RenderError, SceneError


@dataclass(frozen=True, slots=True)
class Limit:
    """The most of something that a scene or a picture may have."""

    most: int
    what: str  # a plural noun phrase
    error: type[BlobbyError] = SceneError

    def check(self, count: float, location: Location | None = None) -> None:
        """Refuse a count past the limit."""
        if not count <= self.most:
            asked = f"{count:,.0f}" if count < 1e18 else "far more"
            message = f"too many {self.what}: {asked}, and the limit is {self.most:,}"
            raise self.error(message, location)


SCRIPT_BYTES = Limit(16 * 2**20, "bytes in a .blinn or .toml file")
DATA_BYTES = Limit(512 * 2**20, "bytes in a motion, model, buffer or image file")
UNPACKED_BYTES = Limit(512 * 2**20, "bytes in a model's meshopt data, once unpacked")
MESH_BYTES = Limit(64 * 2**20, "bytes in an OBJ, STL or PLY file")
OBJECTS = Limit(500_000, "objects and shapes, not counting copies")
INSTANCES = Limit(6_000_000, "objects and shapes, counting copies")
COPIES = Limit(100_000, "copies")
COMMANDS = Limit(2_000_000, "commands once every DEF is expanded")
DEFS = Limit(30_000, "DEFs in a .blinn file")
LINE_LENGTH = Limit(1_000_000, "characters in a line of a .blinn file")
DEF_DEPTH = Limit(20_000, "levels of DEFs inside DEFs")
INCLUDE_DEPTH = Limit(32, "levels of files inside files")
TOML_DEPTH = Limit(64, "levels of tables or lists in a .toml file")
EXPRESSION_DEPTH = Limit(64, "levels of nesting in an expression")
EXPRESSION_LENGTH = Limit(10_000, "characters in an expression")
ELEMENTS = Limit(20_000_000, "vertices, indices or keys in one array")
POLYGON_CORNERS = Limit(10_000, "corners of one polygon")
JSON_VALUES = Limit(5_000_000, "JSON values in a glTF file")
FBX_RECORDS = Limit(10_000_000, "records and single values read from an FBX file")
FBX_FACTORS = Limit(2_000_000, "factors of transforms in an FBX file, with inherited scales")
USD_PRIMS = Limit(1_000_000, "prims in a USD file once every reference is expanded")
USD_DEPTH = Limit(5_000, "levels of prims in a USD layer")
USD_MEMORY = Limit(4 * 2**30, "bytes of memory to read a USD file")
USD_SECONDS = Limit(1_800, "seconds to read a USD file")
MODEL_NUMBERS = Limit(100_000_000, "numbers in a model's meshes and animation")
DRAWN_VERTICES = Limit(100_000_000, "vertices or triangles, counting every use of a mesh")
MESH_LINKS = Limit(2_000_000, "attributes, joints and morph targets, counting every use of a mesh")
TEXTURE_PIXELS = Limit(2 * 8192**2, "pixels in a model's textures")
BAKED_MATRICES = Limit(5_000_000, "matrices to export (objects times frames)")
VERTEX_FRAME_NUMBERS = Limit(100_000_000, "numbers to export for a mesh with vertices by frame")
LINTED_MATRICES = Limit(30_000_000, "matrices to lint (objects times frames)")
FRAMES = Limit(1_000_000, "frames")
IK_BONES = Limit(1_000, "bones in an IK chain")
PICTURE_SIDE = Limit(16_384, "pixels along a picture's side", RenderError)
PICTURE_PIXELS = Limit(7680 * 4320, "pixels in a picture", RenderError)
MOTION_LINES = Limit(3_000_000, "lines of motion in a BVH file, blank ones included")
