"""`mean_wait`: the mean wait in a G/G/c queue by a named formula."""

from collections.abc import Callable
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from netqueue.errors import ModelError, UnstableError
from netqueue.model import limits
from netqueue.model.messages import shown, suggestion
from netqueue.nodes.numerics.arrays import Matrix
from netqueue.systems.arguments import numbers

_LEAST_LOAD = 1e-12  # nearer than this to 0 or 1, the formulas lose their digits
# What each exact result assumes.
_ASSUMED = {
    "mmc": {"arrival_scv": 1, "service_scv": 1},
    "mdc": {"arrival_scv": 1, "service_scv": 0},
    "mg1": {"arrival_scv": 1, "servers": 1},
    "gmc": {"service_scv": 1},
}


def _formulas() -> dict[str, Callable[[float, int, float, float], float]]:
    """Each formula by name, as a function of the load, the servers and the two SCVs."""
    from netqueue.nodes.formulas import approximate, exact

    return {
        "heavy_traffic": approximate.heavy_traffic,
        "sakasegawa": approximate.sakasegawa,
        "page": approximate.page,
        "qna": approximate.qna,
        "diffusion": approximate.diffusion,
        "hubing": approximate.hubing,
        "mmc": lambda load, c, ca, cs: exact.m_m_c(load, c),
        "mdc": lambda load, c, ca, cs: exact.m_d_c(load, c),
        "mg1": lambda load, c, ca, cs: exact.m_g_1(load, cs),
        "gmc": lambda load, c, ca, cs: exact.g_m_c(load, c, exact.fitted_transform(ca)),
    }


@overload
def mean_wait(
    formula: str,
    *,
    load: float,
    servers: int = ...,
    arrival_scv: float = ...,
    service_scv: float = ...,
) -> float: ...
@overload
def mean_wait(
    formula: str,
    *,
    load: ArrayLike,
    servers: ArrayLike = ...,
    arrival_scv: ArrayLike = ...,
    service_scv: ArrayLike = ...,
) -> Any: ...
def mean_wait(
    formula: str,
    *,
    load: ArrayLike,
    servers: ArrayLike = 1,
    arrival_scv: ArrayLike = 1.0,
    service_scv: ArrayLike = 1.0,
) -> float | Matrix:
    """The mean wait before service, in units of the mean service time.

    `formula` is an approximation (`heavy_traffic`, `sakasegawa`, `page`, `qna`, `diffusion`,
    `hubing`) or an exact result (`mmc`, `mdc`, `mg1`, `gmc`), which refuses queues of another
    kind. `load` is the busy share of each server. Arrays broadcast; plain numbers give a float.
    """
    formulas = _formulas()
    if not isinstance(formula, str) or formula not in formulas:
        hint = suggestion(formula, formulas, "formulas")
        raise ModelError(f"There is no formula {shown(formula)}. {hint}")
    given = _checked(load, servers, arrival_scv, service_scv)
    for argument, assumed in _ASSUMED.get(formula, {}).items():
        if (other := given[argument][given[argument] != assumed]).size:
            raise ModelError(
                f"{argument} is {other[0]:g}, but {formula!r} holds only for {argument}={assumed}. "
                "Give that, or use an approximation such as 'page'."
            )
    queues = np.broadcast(*given.values())
    waits = np.empty(queues.shape)
    for index, queue in enumerate(queues):
        rho, c, ca, cs = map(float, queue)
        try:
            waits.flat[index] = wait = formulas[formula](rho, int(c), ca, cs)
        except OverflowError:
            wait = np.inf
        if not 0 <= wait < np.inf:
            raise ModelError(
                f"{formula!r} breaks down at load={rho:g}, servers={c:g}, arrival_scv={ca:g} and "
                f"service_scv={cs:g}: it was made for SCVs up to 1. Use 'qna', or solve()."
            )
    return waits if waits.ndim else float(waits)


def _checked(
    load: ArrayLike, servers: ArrayLike, arrival_scv: ArrayLike, service_scv: ArrayLike
) -> dict[str, Matrix]:
    """The four arguments by name, as arrays that are in range and broadcast together."""
    given = {
        "load": numbers(
            "load",
            load,
            f"Give the busy share of each server, from {_LEAST_LOAD:g} up to but not including 1.",
            lambda x: x >= _LEAST_LOAD,
        ),
        "servers": numbers(
            "servers",
            servers,
            f"Give a whole number from 1 to the limit of {limits.MAX_SERVERS}.",
            lambda x: (x >= 1) & (x <= limits.MAX_SERVERS) & (x % 1 == 0),
        ),
    }
    remedy = f"Give a squared coefficient of variation from 0 to the limit of {limits.MAX_SCV}."
    for argument, scv in (("arrival_scv", arrival_scv), ("service_scv", service_scv)):
        given[argument] = numbers(argument, scv, remedy, lambda x: (x >= 0) & (x <= limits.MAX_SCV))
    if (given["load"] >= 1 - _LEAST_LOAD).any():
        raise UnstableError(
            f"load is {given['load'].max():g}, so the queue grows without end. The load must be "
            "below 1: it is the arrival rate times the mean service time, over the servers."
        )
    try:
        np.broadcast(*given.values())
    except ValueError:
        shapes = ", ".join(f"{argument} {array.shape}" for argument, array in given.items())
        raise ModelError(f"The shapes {shapes} do not broadcast. Make them match.") from None
    return given
