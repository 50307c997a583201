"""Figures of smooth surfaces, coding breaks and improvement stripes."""
