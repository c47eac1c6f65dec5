"""Base BDA: insect outbreaks."""
