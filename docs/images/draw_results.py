"""Draws the pictures of the tutorial and two guides: python docs/images/draw_results.py"""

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
)
results = {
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
