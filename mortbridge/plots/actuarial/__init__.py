"""Figures of base tables and improvement scales."""
