"""Tests that allow for covariates, other factors and clusters."""
