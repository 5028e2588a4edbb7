"""What lead time can an invented machine shop quote, and which machine should it buy?"""

from pathlib import Path

import matplotlib.pyplot as plt

import netqueue as nq

shop = nq.load(Path(__file__).with_name("machine_shop.yaml"))
today = nq.solve(shop)

print("Hours in the shop, with one more machine:")
options = {
    station.name: nq.solve(shop.replace(station.name, servers=station.servers + 1))
    for station in shop.stations
    if station.servers != "unlimited"
}
for name, result in options.items():
    print(f"  {name:11} load {today.stations[name].busy:4.0%}  {result.sojourn_time:5.1f}")
best = sorted(options, key=lambda name: options[name].sojourn_time)[:2]
print(f"Today it is {today.sojourn_time:.1f}.\n")

print(f"Product   Work   Mean  95% within: today, with a {best[0]}, with a {best[1]}")
for name, totals in today.classes.items():
    quotes = [result.sojourn_quantile(0.95, name) for result in (today, *map(options.get, best))]
    cells = " ".join(f"{quote:6.0f}" for quote in quotes)
    print(f"{name:8} {totals.work_content:5.1f} {totals.sojourn_time:6.1f} {cells}")

figure = nq.plot_lead_times(today).figure

if __name__ == "__main__":
    plt.show()
