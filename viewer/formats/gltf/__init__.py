"""glTF 2.0: `reader` opens .gltf and .glb files, and `writer` makes .glb files."""
