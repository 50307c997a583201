"""The period-cohort improvement model (`pci`) with coding steps taken out, or with smooth terms."""
