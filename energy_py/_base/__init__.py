"""The slice of base R that both packages stand on."""
