"""How work is run: options, threads, instruction sets, the memory budget and the task loop."""

# First of all, as it must look for libgomp before we load that ourselves.
from . import forks as forks
