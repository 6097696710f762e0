"""Age compositions and clips, from sampled fish."""
