"""Small networks that the tests of the model, the files and the plots share."""

import netqueue as nq


def station(name, mean=1.0, scv=1.0, **fields):
    return nq.Station(name, mean=mean, scv=scv, **fields)


def poisson(to, rate, name="orders", **fields):
    return nq.Source(name, to, rate=rate, scv=1, **fields)


def plant():
    """Every field of a one-class model."""
    return nq.Network(
        [
            station("cut", 2.0, 0.5, servers=2, buffer=4, breakdowns={"mttf": 90, "mttr": 10}),
            nq.Station("cast", distribution="triangular", low=0.5, mode=0.75, high=1.25),
            nq.Station("join", samples=[0.5, 1.0, 1.5], assembly=True, buffer=3, rework=0.125),
            station("test", 0.5, 0, buffer=0, setups={"time": nq.Time(4, 0.25), "every": 20}),
            nq.Station("mend", initial=[1, 0], generator=[[-2, 2], [0, -2]], scrap=0.25),
        ],
        [
            ("cut", "join"),
            nq.Route("cast", "join", buffer=10),
            ("join", "test"),
            ("test", "mend", 0.125),
            ("mend", "test"),
        ],
        [nq.Source("orders", "cut", process={"d0": [[-1, 1], [0, -1]], "d1": [[0, 0], [1, 0]]})],
    )


def stopping():
    """Several failure modes, with and without names, on both clocks."""
    jam = {"name": "jam", "mttf": 20, "mttr": 0.5, "repair_scv": 0.25}
    motor = {"name": "motor", "mttf": 2000, "mttr": 60}
    power = {"mttf": 5000, "mttr": 30, "clock": "calendar"}
    return nq.Network.line(
        station("fill", 1, 0, breakdowns=[jam, motor]),
        station("cap", 0.75, 0, buffer=20, breakdowns=power),
        station("pack", 0.5, 0, buffer=10, breakdowns=[power, power, jam]),
    )


def shop():
    """Every field that concerns classes."""
    times = {"rush": nq.Time(0.5, 1), "normal": nq.Time(1, 0.5, distribution="lognormal")}
    return nq.Network(
        [
            nq.Station("mill", service_by_class=times, discipline="preemptive"),
            station("paint", 0.5, service_by_class={"rush": nq.Time(0.25, 0)}),
        ],
        [
            nq.Route("mill", "paint", job_class="rush", probability=0.5),
            nq.Route("mill", "paint", job_class="normal"),
        ],
        [
            poisson("mill", 0.5, "stock", job_class="normal"),
            poisson("mill", 0.25, "calls", job_class="rush"),
        ],
        classes=["rush", "normal"],
    )


AWKWARD_NAMES = ("<b>x</b>", "=1+1", "[red]", "$a_b$", "-", "'@a", "no", "010", "1e3", "a: 0.5; b")
AWKWARD_NAMES += ('Löten, "groß"', "exit", "#1", "null", "Total")


def awkward():
    return nq.Network.line(station(name, buffer=1) for name in AWKWARD_NAMES)


def works():
    """Every field and value that `plant` and `shop` lack."""
    repairs = {"mttf": 400, "mttr": 20, "crew": "fitters"}
    loading = {"time": nq.Time(0.5, 0), "every": 1, "crew": "operators"}
    jam = {"name": "jam", "mttf": 20, "mttr": 0.5}
    power = {"name": "power", "mttf": 5000, "mttr": 30, "clock": "calendar"}
    rushes = {"d0": [[-0.03, 0.01], [0.02, -0.1]], "d1": [[0.02, 0], [0, 0.08]]}
    stations = [
        nq.Station("mill", servers=2, breakdowns=repairs, setups=loading),
        nq.Station("move", servers="unlimited", mean=3, scv=0.1, distribution="normal"),
        nq.Station("oven", mean=30, scv=0, batch={"size": 6, "minimum": 4}),
        station("body", mix={"A": 0.6, "B": 0.4}),
        station("door", breakdowns=[jam, power]),
        station("join", assembly=True, buffer=2),
        station("wash"),
    ]
    steps = [("mill", 6, 0.3), "move", "oven", ("mill", 4, 0.3)]
    products = [
        nq.Product("shaft", steps, mean=12, scv=1),
        nq.Product("pin", [("mill", 1, 1), "move"], population=2),
        nq.Product("spare", ["move"], process=rushes),
    ]
    return nq.Network(
        stations,
        [("body", "join"), ("door", "join")],
        [nq.Source("crates", "wash", job_class="crate", population=3)],
        classes=["A", "B", "crate"],
        products=products,
        crews=[nq.Crew("fitters"), nq.Crew("operators", 2)],
        time_unit="minutes",
        warnings=["The log covers only two weeks."],
    )
