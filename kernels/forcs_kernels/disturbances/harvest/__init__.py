"""Harvesting: ranking stands, choosing cells, and the share that each cohort loses."""
