"""Draws the pictures of the overview and the guides: python docs/images/draw_results.py"""

from pathlib import Path

import matplotlib.pyplot as plt

import netqueue as nq

HERE = Path(__file__).parent
EXAMPLES = HERE.parents[1] / "examples"

tutorial_line = nq.Network.line(
    nq.Station("cut", mean=1.0, scv=0.5),
    nq.Station("drill", mean=1.9, scv=0.5, servers=2, buffer=2),
    nq.Station("harden", mean=1.1, scv=1.0, buffer=1),
    nq.Station("pack", mean=0.8, scv=0.5, buffer=2),
    time_unit="minutes",
)
results = {
    "bottling_line": nq.solve(nq.load(EXAMPLES / "bottling_line.csv")),
    "tutorial_line": nq.solve(tutorial_line),
    "light_bulb_line": nq.solve(nq.load(EXAMPLES / "light_bulb_line.yaml")),
    "assembly_line": nq.solve(nq.load(EXAMPLES / "assembly_line.yaml")),
}
for name, result in results.items():
    nq.plot(result).figure.savefig(HERE / f"{name}.png", dpi=130)

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.4), layout="constrained")
nq.plot_buffer(results["light_bulb_line"], "Stage 2", ax=left)
nq.plot_convergence(results["light_bulb_line"], ax=right)
figure.savefig(HERE / "buffer_and_convergence.png", dpi=90)

welding_line = nq.Network.line(
    nq.Station("cut", mean=1.0, scv=0.5),
    nq.Station("weld", mean=1.8, scv=0.8, servers=2, buffer=3, distribution="lognormal"),
    nq.Station("pack", mean=0.7, scv=1, buffer=2),
)
nq.compare(welding_line, seed=1).plot().figure.savefig(HERE / "comparison.png", dpi=90)

shop = nq.Network(
    [
        nq.Station("saw", mean=4, scv=0.2),
        nq.Station("lathe", servers=2, breakdowns={"mttf": 400, "mttr": 30}),
        nq.Station("mill", breakdowns={"mttf": 300, "mttr": 20}),
        nq.Station("oven", mean=30, scv=0, batch={"size": 6, "minimum": 3}),
        nq.Station("plating", servers="unlimited", mean=60, scv=0.1),
    ],
    products=[
        nq.Product(name, steps, rate=hourly / 60, scv=1)
        for name, hourly, steps in [
            ("shaft", 3, ["saw", ("lathe", 12, 0.3), ("mill", 5, 0.3), "oven", ("lathe", 6, 0.3)]),
            ("bracket", 2.1, ["saw", ("mill", 9, 0.5), "plating", ("mill", 3, 0.2)]),
            ("pin", 3.6, [("lathe", 10, 0.2), "oven", "plating"]),
            ("spare", 0.12, [("mill", 10, 1), "saw"]),
        ]
    ],
    time_unit="minutes",
)
run = nq.solve(shop)
nq.plot(run, product="shaft").figure.savefig(HERE / "shop.png", dpi=110)
nq.plot_lead_times(run).figure.savefig(HERE / "shop_lead_times.png", dpi=85)

cards = nq.load(EXAMPLES / "conwip_line.yaml")
curve = nq.optimize_population(cards, range(2, 21, 2), target_throughput=20 / 60)
curve.plot().figure.savefig(HERE / "population.png", dpi=90)
