"""Small closed models, and their exact solutions by other means than the solver's."""

import math
from itertools import pairwise, product

import numpy as np

import netqueue as nq


def loop(population, *stations, **fields):
    """A CONWIP line of stations given as (mean, scv) or (mean, scv, servers), all with `fields`."""
    row = [
        nq.Station(f"M{at}", mean=mean, scv=scv, servers=[*servers, 1][0], **fields)
        for at, (mean, scv, *servers) in enumerate(stations)
    ]
    routes = [(one.name, other.name) for one, other in pairwise(row)]
    return nq.Network(row, routes, [nq.Source("cards", "M0", population=population)])


def enumerated(demands, servers, populations):
    """Every state (station, class) of a product-form network, and its unnormalised chance."""

    def placements(jobs):
        return [n for n in product(range(jobs + 1), repeat=len(servers)) if sum(n) == jobs]

    states = np.array(list(product(*map(placements, populations)))).transpose(0, 2, 1)
    weights = np.ones(len(states))
    for at, state in enumerate(states):
        for jobs, demand, count in zip(state, demands, servers, strict=True):
            weights[at] *= math.prod(n / min(n, count) for n in range(1, jobs.sum() + 1))
            for n, time in zip(jobs, demand, strict=True):
                weights[at] *= time**n / math.factorial(n)
    return states, weights
