"""Rows in time order: change points."""
