"""The "Output Biomass" extension: maps and a table of live dry mass, and maps of dead carbon."""
