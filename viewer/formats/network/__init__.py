"""Object networks: reading and writing .toml scenes."""
