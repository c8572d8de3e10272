"""How work is run: options, threads, instruction sets, the memory budget and the task loop."""
