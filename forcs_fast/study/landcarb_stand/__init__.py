"""The `landcarb` command: one stand, without dead pools."""
