"""Disturbance and output extensions. Each package has `parameters`, `reader` and `process`."""
