"""Clustering by energy distance."""
