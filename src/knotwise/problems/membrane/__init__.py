"""A membrane over an obstacle on the disc of radius 2: (14) in Santos (2024)."""
