"""Draws the pictures of the case studies: python docs/images/draw_case_studies.py"""

import runpy
from pathlib import Path

import netqueue as nq

HERE = Path(__file__).parent
EXAMPLES = HERE.parents[1] / "examples"

for name in (
    "light_bulb_buffers",
    "assembly_line_ranking",
    "bottling_buffers",
    "mixed_model_line",
    "machine_shop",
    "pallet_loop",
):
    runpy.run_path(str(EXAMPLES / f"{name}.py"))["figure"].savefig(HERE / f"{name}.png", dpi=90)
plant = nq.solve(nq.load(EXAMPLES / "assembly_plant.csv"))
nq.plot(plant).figure.savefig(HERE / "assembly_plant.png", dpi=100)
