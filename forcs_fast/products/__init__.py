"""Harvested wood from the forest to the atmosphere, by FPSM's tables or by IPCC's decay."""
