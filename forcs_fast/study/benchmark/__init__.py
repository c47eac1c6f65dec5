"""The speed and memory of this machine, on an invented landscape of any size."""
