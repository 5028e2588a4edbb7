"""The approximations of the mean wait that Hubing (1984) compares.

Equation numbers are hers, and the coefficients in the formulas are published there. Her print has
two slips: Sakasegawa's exponent has sqrt(2 (c + 1)), and the M/D/c formula sqrt(4 + 5 c).
"""

import math

import numpy as np
from scipy.special import gammaincc, ndtr

from netqueue.nodes.formulas.exact import g_m_c, gamma_transform, m_d_c, m_m_c


def heavy_traffic(load: float, servers: int, arrival_scv: float, service_scv: float) -> float:
    """The mean wait by the heavy-traffic approximation (equation 15)."""
    return (arrival_scv / load + service_scv * load) / (2 * servers * (1 - load))


def sakasegawa(load: float, servers: int, arrival_scv: float, service_scv: float) -> float:
    """The mean wait by Sakasegawa's power of the load (equation 16)."""
    power = math.pow(load, math.sqrt(2 * (servers + 1)) - 1)
    return (arrival_scv + service_scv) * power / (2 * servers * (1 - load))


def page(load: float, servers: int, arrival_scv: float, service_scv: float) -> float:
    """The mean wait interpolated between exact D/D/c, D/M/c, M/D/c and M/M/c (equation 17)."""
    wait = (1 - arrival_scv) * service_scv * g_m_c(load, servers, gamma_transform(0.0))
    wait += arrival_scv * (1 - service_scv) * m_d_c(load, servers)
    return wait + arrival_scv * service_scv * m_m_c(load, servers)


def qna(load: float, servers: int, arrival_scv: float, service_scv: float) -> float:
    """The mean wait of M/M/c times the mean of the two SCVs (equation 21)."""
    return (arrival_scv + service_scv) / 2 * m_m_c(load, servers)


def hubing(load: float, servers: int, arrival_scv: float, service_scv: float) -> float:
    """The mean wait as |A W(M/G/c) + B W(G/M/c)|, with her fitted A and B.

    These are equations 23, 28, 29 and 30, with her approximation of M/D/c. `m` and `k` are the
    Erlang phases of the arrivals and of the service.
    """
    surplus = (1 - load) * (servers - 1) * (math.sqrt(4 + 5 * servers) - 2) / (16 * load * servers)
    m_g_c = m_m_c(load, servers) * (service_scv + (1 - service_scv) * (1 + surplus) / 2)
    exponent = arrival_scv * (servers / 10 + 1.1) + (1 - arrival_scv) * (3 - 2 / servers)
    a = -(1 - service_scv) * math.exp(-exponent)
    m, k = 1 / max(arrival_scv, 1e-12), 1 / max(service_scv, 1e-12)
    b = 0.1 * math.exp(-((m - 1) ** 2) / 16) + math.exp(-k / 4)
    b += 0.41 / servers * math.exp(-((k - 10) ** 2) / 50)
    return abs(a * m_g_c + b * g_m_c(load, servers, gamma_transform(arrival_scv)))


def diffusion(load: float, servers: int, arrival_scv: float, service_scv: float) -> float:
    """The mean wait when the number of jobs is a diffusion that reflects at 0 (equations 19, 20).

    Below `servers` the density is a shifted gamma, or a normal for constant service, and above it
    is exponential. The chance of n >= 1 jobs is its integral from n - 1/2 to n + 1/2, scaled so
    that the mean number of busy servers is exact.
    """
    work = load * servers
    variance = work * arrival_scv + servers * service_scv
    if variance < 1e-12:
        return 0.0
    edges = np.append(np.arange(servers) + 0.5, servers)
    if service_scv < 1e-4 * arrival_scv:
        spread = math.sqrt(variance / 2)
        beyond = ndtr((work - edges) / spread)
        density = math.exp(-((servers - work) ** 2) / variance) / math.sqrt(math.pi * variance)
    else:
        shape = 2 * work * (arrival_scv + service_scv) / service_scv**2
        points = 2 * (work * arrival_scv + service_scv * edges) / service_scv**2
        beyond = gammaincc(shape, points)
        log_density = (shape - 1) * math.log(points[-1]) - points[-1] - math.lgamma(shape)
        density = 2 / service_scv * math.exp(log_density)
    decay = 2 * (servers - work) / variance
    busy = float(np.sum(beyond[:-1] - beyond[-1])) + servers * density / decay
    queue = density / decay * math.exp(-decay / 2) / -math.expm1(-decay)
    return queue / busy if queue > 0 else 0.0
