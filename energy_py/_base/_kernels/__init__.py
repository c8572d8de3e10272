"""Kernels for the random stream and exact distances. See `energy_py._kernels`."""

from typing import TYPE_CHECKING

from energy_py._runtime.dispatch import kernel_loader

if TYPE_CHECKING:
    from . import distances, householder, scans, shuffles, variates, weighted

    __all__ = ["distances", "householder", "scans", "shuffles", "variates", "weighted"]
else:
    __getattr__ = kernel_loader(__name__)
