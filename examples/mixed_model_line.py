"""How much does the throughput fall with the cargo bike's share, and which buffer wins it back?"""

from pathlib import Path

import matplotlib.pyplot as plt

import netqueue as nq

line = nq.load(Path(__file__).with_name("mixed_model_line.yaml"))
shares = [0.0, 0.1, 0.2, 0.3, 0.4, 0.5]
study = nq.sweep(line, {"Frame.mix.cargo": shares}, workers=1)
hourly = dict(zip(shares, 60 * study.to_frame().throughput, strict=True))
for share, bikes in hourly.items():
    print(f"{share:4.0%} cargo: {bikes:.2f} bikes an hour")

planned = line.replace("Frame", mix={"city": 0.48, "trekking": 0.32, "cargo": 0.2})
print("\nAt 20% cargo, with four more places in one buffer:")
options = {
    "Drive": planned.replace("Drive", buffer=5),
    "Fit, for frames": planned.replace(("Drive", "Fit"), buffer=5),
    "Fit, for wheels": planned.replace(("Wheels", "Fit"), buffer=5),
    "Cables": planned.replace("Cables", buffer=5),
    "Test": planned.replace("Test", buffer=5),
}
improved = {name: 60 * nq.solve(option).throughput for name, option in options.items()}
for name, bikes in improved.items():
    print(f"  before {name:16} {bikes:.2f} bikes an hour")

best = nq.optimize_buffers(planned, 9)
print(f"\nThe same places, spread in the best way:\n{best}")

figure = study.plot("throughput").figure

if __name__ == "__main__":
    plt.show()
