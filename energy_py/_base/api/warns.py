"""The part of each function's help that names what it may warn of.

The test suite fails if a call gives a warning that its help does not name.
"""

import inspect
import re
from collections.abc import Callable
from typing import Any

from energy_py._runtime import alerts

# A function that has any of the first words as a parameter, or is named in the second, may warn.
_DATA = "x X Z m y Dx U forecast dst"
_SOURCES: dict[type[Warning], tuple[str, str]] = {
    alerts.AlignmentWarning: (_DATA, ""),
    alerts.AmbiguousInputWarning: (_DATA, "mvrnorm rmvnorm"),
    alerts.UnusedInputWarning: ("", "bcorsis bd_gwas_test"),
    alerts.ReplicatesWarning: ("R num_permutations", ""),
    alerts.SmallSampleWarning: ("clusters affine max_lag", "e_divisive kgroups"),
    alerts.TiesWarning: ("ties", ""),
    alerts.DuplicateRowsWarning: (
        "clusters landmarks",
        "dcorT_test dcor_ttest dcor_chisq_test dcor_spectral_test "
        "mvnorm_test mvnorm_etest normal_test gof_etest",
    ),
    alerts.ConfoundingWarning: ("strata covariates formula", ""),
    alerts.ApproximationWarning: (
        "landmarks adjust covariates",
        "dcorT_test dcor_ttest dcor_spectral_test dcor_classif dcor_regression bd_gwas_test rbinom",
    ),
    alerts.RoundingWarning: ("affine", "mvnorm_e mvnorm_test mvnorm_etest normal_test gof_etest"),
    alerts.SerialDependenceWarning: ("block_length", ""),
    alerts.ConvergenceWarning: ("", "kgroups gof_e gof_etest"),
}
_LATER_SECTION = re.compile(r"^( *)(See Also|Notes|References|Examples)\n *-+$", re.MULTILINE)


def with_warnings(text: str, function: Callable[..., Any]) -> str:
    """Return the function's help `text` with a section of its warnings, if it has any."""
    code = inspect.unwrap(function).__code__
    parameters = set(code.co_varnames[: code.co_argcount + code.co_kwonlyargcount])
    later = _LATER_SECTION.search(text)
    lines = []
    for category, (implied_by, names) in _SOURCES.items():
        if parameters.intersection(implied_by.split()) or function.__name__ in names.split():
            lines += [category.__name__, f"    {category.__doc__}"]
    if not lines:
        return text
    start = later.start() if later else len(text.rstrip(" "))
    indent = later[1] if later else text[start:]
    section = "".join(f"{indent}{line}\n" for line in ["Warns", "-----", *lines])
    return text[:start] + (f"{section}\n" if later else f"\n{section}") + text[start:]
