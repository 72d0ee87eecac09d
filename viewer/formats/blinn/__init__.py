"""The language of Blinn's "Nested Transformations and Blobby Man", with our additions."""
