# Sizes that the kernels and the Python around them must agree on. shapes.pyx hands them to Python.

cdef enum:
    PANEL = 16  # points whose coordinates are packed side by side
    ROWS = 8  # rows in a tile of distances, also called a strip
    COLUMNS = 128  # columns in a tile; a thread takes such a segment of the lower triangle
    LEADING = 30  # eigenvalues in a spectrum
