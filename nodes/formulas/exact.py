"""The queues whose mean wait is known exactly. All keep their digits with 1,000 servers."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammainc, gammaln, lambertw, logsumexp

from netqueue.nodes.markov.phase_type import hyperexponential_branch, mixed_erlang
from netqueue.nodes.numerics.arrays import Vector
from netqueue.nodes.qna.formulas import erlang_delay

# log E[exp(-s T)] at an array of s, for a time T between arrivals with mean 1.
LogTransform: TypeAlias = Callable[[Vector], Vector]


def m_m_c(load: float, servers: int) -> float:
    """The mean wait in M/M/c, from Erlang's probability of delay."""
    return erlang_delay(servers, load * servers) / (servers * (1 - load))


def m_g_1(load: float, service_scv: float) -> float:
    """The mean wait in M/G/1, by the formula of Pollaczek and Khinchine."""
    return load * (1 + service_scv) / (2 * (1 - load))


def m_d_c(load: float, servers: int) -> float:
    """The mean wait in M/D/c.

    From one service time to the next, the queue is a random walk held at zero, whose mean is
    Spitzer's series. Where that converges slowly, the wait is large enough to come from the roots
    of z^c = exp(work (z - 1)) without cancellation.
    """
    work, decay = load * servers, servers * (load - 1 - math.log(load))
    if decay > 0.1:
        steps = np.arange(1, 3 + 40 / decay)
        mean, served = steps * work, steps * servers
        excess = mean * gammainc(served, mean) - served * gammainc(served + 1, mean)
        return max(float(np.sum(excess / steps)) / work, 0.0)
    unity = np.exp(2j * np.pi * np.arange(1, servers) / servers)
    roots = -lambertw(-load * math.exp(-load) * unity) / load
    queue = np.sum(1 / (1 - roots)).real + (servers / (servers - work) - servers - work) / 2
    return float(queue) / work


def gamma_transform(scv: float) -> LogTransform:
    """The log transform of a gamma time: Erlang if 1 / `scv` is whole, and constant at 0."""
    if scv < 1e-12:
        return lambda s: -s
    return lambda s: -np.log1p(scv * s) / scv


def fitted_transform(scv: float) -> LogTransform:
    """The log transform of the time that `fit_two_moments` gives with no limit on phases."""
    if scv < 1e-6 or abs(scv - 1) < 1e-6:
        return gamma_transform(scv)
    if scv < 1:
        phases, skip = mixed_erlang(scv)
        rate = phases - skip
        return lambda s: np.log1p(skip * s / rate) - phases * np.log1p(s / rate)
    slow = 2 * hyperexponential_branch(scv)
    both = slow * (2 - slow)
    return lambda s: np.log1p((2 - both) * s / both) - np.log1p(s / slow) - np.log1p(s / (2 - slow))


def g_m_c(load: float, servers: int, transform: LogTransform) -> float:
    """The mean wait in G/M/c, by Takacs (Hubing's equations 32 to 38), summed in logarithms."""
    work = load * servers

    def rest(s: Vector | float) -> Vector:
        """1 - E[exp(-s T)], for a time T between arrivals in units of the mean service time."""
        return -np.expm1(transform(np.asarray(s) / work))

    # The rate at which the wait's tail decays: c (1 - sigma) in her notation.
    decay = brentq(lambda s: servers * rest(s) / s - 1, 1e-200, servers, xtol=1e-300, rtol=1e-14)
    counts = np.arange(1.0, servers + 1)
    # Her ratio of two terms that vanish together is 1 minus c times a slope of `rest`.
    near = np.abs(counts - decay) < 1e-5 * decay
    low, high = (
        np.where(near, decay * (1 - 1e-5), counts),
        np.where(near, decay * (1 + 1e-5), decay),
    )
    ratios = np.maximum(1 - servers * (rest(high) - rest(low)) / (high - low), 1e-300)
    log_rests = np.log(rest(counts))
    terms = gammaln(servers + 1) - gammaln(counts + 1) - gammaln(servers - counts + 1)
    terms += np.log(ratios) - log_rests + np.cumsum(log_rests - transform(counts / work))
    return float(servers / decay**2 * np.exp(-logsumexp([math.log(servers / decay), *terms])))
