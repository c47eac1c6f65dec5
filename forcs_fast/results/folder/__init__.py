"""The output folder. Everything written stays in it, and no file of a user's is touched."""
