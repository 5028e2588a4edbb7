"""What to call before a cold solve."""

import sys

from netqueue.nodes.finite_buffer import structure_cache


def clear_caches():
    """Empty every cache of the solvers. The list of BLAS libraries stays."""
    structure_cache.clear()
    for name, module in list(sys.modules.items()):
        if name.startswith(("netqueue.decomposition", "netqueue.nodes")):
            for value in vars(module).values() if name != "netqueue.nodes.numerics.threads" else ():
                if hasattr(value, "cache_clear"):
                    value.cache_clear()
