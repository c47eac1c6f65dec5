"""The "Output Max Species Age" extension: maps of the oldest age, by species and of all."""
