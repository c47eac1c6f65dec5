"""Writers of results. Everything that they write stays in the output folder."""
