"""Monthly climate, and the equations of chapters 3 and 4 of the LANDCARB manual."""
