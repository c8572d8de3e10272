"""What the adjusted tests and screens share: a basis that the data choose, and what it leaves."""
