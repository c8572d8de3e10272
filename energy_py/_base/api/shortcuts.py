"""What to suggest when a public function is going to take very long."""

_FEWER = "Use fewer rows or replicates, or spread the work with options(executor=...)"
_DEPENDENCE = "energy_py.large.dcor_test tests independence in linear time"
_GROUPS = "energy_py.large.eqdist_etest compares groups in linear time"
_BLOCKS = "block_size=2000 gives an estimate and an interval in linear time"

# The names of functions, and their quicker way.
_QUICKER = {
    "dcov dcor DCOR dcovU bcdcor dcorT": f"dcor_interval with {_BLOCKS}",
    "energy_distance edist eqdist_e ksample_e": f"energy_distance_interval with {_BLOCKS}",
    "dcor_interval energy_distance_interval": f"Passing {_BLOCKS}",
    "dcov_test dcor_test indep_test mvI_test bcov_test": _DEPENDENCE,
    "dcor_spectral_test dcor_chisq_test dcorT_test": _DEPENDENCE,
    "eqdist_etest disco disco_between bd_test": _GROUPS,
    "dcor_matrix_test pairwise_etest": 'method="adaptive" stops early; "spectral" draws nothing',
    "e_agglo": "Averaging neighbouring rows shortens the series",
    "kgroups": "energy_py.estimators.KGroupsClustering(max_samples=5000) takes linear time",
    "e_divisive": "Giving k skips its tests, and averaging neighbouring rows shortens the series",
}


def quicker_way(module: str, name: str) -> str:
    found = (advice for names, advice in _QUICKER.items() if name in names.split())
    return "Use fewer landmarks" if module == "energy_py.large" else next(found, _FEWER)
