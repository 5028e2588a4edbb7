"""What holds back a pump plant with breakdowns? From a spreadsheet to a report.

The plant is invented. This writes assembly_plant.html in the current folder.
"""

from pathlib import Path

import netqueue as nq

plant = nq.load(Path(__file__).with_name("assembly_plant.csv"))

nq.report(
    plant,
    "assembly_plant.html",
    title="Pump plant (invented)",
    check=True,
    overwrite=True,
)
print("assembly_plant.html says what to change first.")

options = {"As it stands": plant, "With a second test bench": plant.replace("Test", servers=2)}
hourly = {}
for label, option in options.items():
    solved, simulated = 60 * nq.solve(option).throughput, 60 * nq.simulate(option).throughput
    print(f"{label}: {solved:.1f} pumps an hour, and {simulated:.1f} in the simulation.")
    hourly[label] = solved, simulated
