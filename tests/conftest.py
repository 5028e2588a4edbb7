import os

import pytest

# The matrices are small, and the tests may run side by side.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "agg"


@pytest.fixture(autouse=True, scope="session")
def no_notice_of_compiling():
    """What a test finds on stderr must not depend on which test compiled first."""
    from netqueue.nodes.numerics.compiled import NOTICE

    NOTICE.is_given = True
