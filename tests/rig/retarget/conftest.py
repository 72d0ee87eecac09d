from tests.formats.gltf.test_writer import validator_errors

__all__ = ["validator_errors"]
