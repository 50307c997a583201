"""Figures of fitted models, their rankings and their uncertainty."""
