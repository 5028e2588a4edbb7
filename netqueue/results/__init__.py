"""What `solve` and `simulate` return."""

from netqueue.results.figures import (
    BufferResult,
    ClassResult,
    CrewResult,
    Distribution,
    Figures,
    StationResult,
    StepResult,
)
from netqueue.results.result import ClassTotals, Result
from netqueue.results.totals import build_result

__all__ = [
    "BufferResult",
    "ClassResult",
    "ClassTotals",
    "CrewResult",
    "Distribution",
    "Figures",
    "Result",
    "StationResult",
    "StepResult",
    "build_result",
]
