"""How many pallets should the gearbox loop have, and is a second fitter worth it?"""

from pathlib import Path

import matplotlib.pyplot as plt

import netqueue as nq

loop = nq.load(Path(__file__).with_name("pallet_loop.yaml"))
curves = {size: nq.optimize_population(loop.replace("fitters", size=size)) for size in (1, 2)}
print(curves[1])

best = curves[1].network
options = {
    "Today": loop,
    "The best number of pallets": best,
    "A second fitter": loop.replace("fitters", size=2),
    "Both": curves[2].network,
    "Both, and a third fitter": curves[2].network.replace("fitters", size=3),
}
results = {name: nq.solve(option) for name, option in options.items()}
print(f"\n{'':27}Per hour  Round (min)  Fitters busy  Wait (min)")
for name, result in results.items():
    crew = result.crews["fitters"]
    print(
        f"{name:27}{60 * result.throughput:8.1f}{result.sojourn_time:13.0f}"
        f"{crew.busy:14.0%}{crew.waiting_time:12.1f}"
    )
print(f"\n{nq.rank_improvements(best)}")

figure, axes = plt.subplots(figsize=(7, 3.6), layout="constrained")
for size, curve in curves.items():
    rates = 60 * curve.to_frame().throughput.loc[6:]
    label = "One fitter" if size == 1 else "Two fitters"
    (line,) = axes.plot(rates, label=label)
    axes.plot(curve.best, 60 * curve.result.throughput, "o", color=line.get_color())
axes.plot(12, 60 * results["Today"].throughput, "ks", label="Today")
axes.set(xlabel="Pallets", ylabel="Gearboxes per hour")
axes.legend(frameon=False)

if __name__ == "__main__":
    plt.show()
