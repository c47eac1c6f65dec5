"""Where each disturbance goes, and which cohorts it kills."""
