"""What every exporter starts from: a scene sampled into plain matrices and shapes."""
