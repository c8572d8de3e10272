"""Result classes, and how they print and plot."""
