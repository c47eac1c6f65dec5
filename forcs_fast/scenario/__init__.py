"""What is simulated: frozen, checked parameters, and the options of a run."""
