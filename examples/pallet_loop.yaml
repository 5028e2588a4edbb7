# An invented loop on which gearboxes are built. One fitter mends all six machines.
format: 1
time_unit: minutes
crews:
  - {name: fitters, size: 1}
stations:
  - {name: Load, mean: 0.95, scv: 0, buffer: 6, breakdowns: {mttf: 150, mttr: 8, crew: fitters}}
  - {name: Press, mean: 1.0, scv: 0, buffer: 6, breakdowns: {mttf: 70, mttr: 8, crew: fitters}}
  - {name: Screw, mean: 1.0, scv: 0, buffer: 6, breakdowns: {mttf: 40, mttr: 5, crew: fitters}}
  - {name: Seal, mean: 0.95, scv: 0, buffer: 6, breakdowns: {mttf: 60, mttr: 8, crew: fitters}}
  - {name: Test, mean: 1.0, scv: 0, buffer: 6, breakdowns: {mttf: 80, mttr: 10, crew: fitters}}
  - {name: Unload, mean: 0.95, scv: 0, buffer: 6, breakdowns: {mttf: 150, mttr: 8, crew: fitters}}
routes:
  - {from: Load, to: Press}
  - {from: Press, to: Screw}
  - {from: Screw, to: Seal}
  - {from: Seal, to: Test}
  - {from: Test, to: Unload}
sources:
  - {name: pallets, to: Load, population: 12}
