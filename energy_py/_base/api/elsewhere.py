"""Names that users look for in the wrong module."""

import sys

_HOMES = {
    "ball_py": "bd bd_test bcov bcor bcov_test bcorsis bd_gwas_test nhdist",
    "energy_py.ecp": "e_divisive e_agglo",
    "energy_py.estimators": "KGroupsClustering",
    "energy_py.datasets": "iris warpbreaks USArrests crabs",
    "energy_py.rfast": "dvar",
}


def no_such_name(module: str, name: str) -> AttributeError:
    homes = [home for home, names in _HOMES.items() if name in names.split()]
    if name in sys.modules["energy_py"].__all__:
        homes.append("energy_py")
    advice = f"; it is in {homes[0]}: from {homes[0]} import {name}" if homes else ""
    return AttributeError(f"module {module!r} has no attribute {name!r}{advice}")
