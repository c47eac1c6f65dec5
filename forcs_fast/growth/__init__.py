"""The growth models. Each has its `parameters`, `reader`, `arrays`, `model` and `spinup`."""
