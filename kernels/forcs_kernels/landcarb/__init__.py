"""LANDCARB's layered growth and die-out. Masses are Mg/ha of organic matter unless said."""
