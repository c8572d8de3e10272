"""For Python: the sizes of shapes.pxd, and the lanes in this instruction set's vectors."""

from energy_py._runtime.simd cimport LANES, NEARBY


def sizes():
    return {"PANEL": PANEL, "ROWS": ROWS, "COLUMNS": COLUMNS, "LEADING": LEADING, "NEARBY": NEARBY}


def lanes():
    return LANES
