"""Photographs the top of a report: python docs/images/draw_report.py [CHROMIUM'S FLAGS ...]"""

import subprocess
import sys
import tempfile
from pathlib import Path

import netqueue as nq

HERE = Path(__file__).resolve().parent

with tempfile.TemporaryDirectory() as folder:
    page = Path(folder) / "report.html"
    nq.report(nq.load(HERE.parents[1] / "examples/assembly_plant.csv"), page, title="Pump plant")
    flags = ["--headless", "--hide-scrollbars", "--window-size=1100,575", *sys.argv[1:]]
    flags += [f"--user-data-dir={folder}", f"--screenshot={HERE / 'report.png'}"]
    subprocess.run(["chromium", *flags, page.as_uri()], check=True)
