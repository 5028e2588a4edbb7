"""Where should a bottling line's conveyors go? From a spreadsheet of speeds and stops.

The line is invented.
"""

from pathlib import Path

import matplotlib.pyplot as plt

import netqueue as nq

line = nq.load(Path(__file__).with_name("bottling_line.csv"))
places = sum(station.buffer for station in line.stations[1:])

best = nq.optimize_buffers(line, places)
print(best)

fewest = nq.optimize_buffers(line, target_throughput=best.before.throughput)
print(f"\nToday's output needs only {fewest.cost:.0f} of the {places} places.")

figure = best.plot().figure

if __name__ == "__main__":
    plt.show()
