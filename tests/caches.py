"""What a benchmark calls before a cold solve."""

import sys


def clear_caches():
    """Empty every `functools` cache of the solvers. The list of BLAS libraries stays."""
    for name, module in list(sys.modules.items()):
        if name.startswith(("netqueue.decomposition", "netqueue.nodes")):
            for value in vars(module).values() if name != "netqueue.nodes.threads" else ():
                if hasattr(value, "cache_clear"):
                    value.cache_clear()
