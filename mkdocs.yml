site_name: netqueue
site_description: Throughput, work in process and bottlenecks of production lines and queueing networks
theme:
  name: readthedocs
  highlightjs: false
use_directory_urls: false
exclude_docs: "*.py"

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Case studies: case-studies.md
  - Accuracy and speed: accuracy.md
  - Error bounds: error-bounds.md
  - Limits: limits.md
  - Describe a plant:
      - guides/sheets.md
      - guides/tables.md
      - guides/building.md
      - guides/logs.md
  - Kinds of plant:
      - guides/breakdowns.md
      - guides/mixed-models.md
      - guides/open-networks.md
      - guides/priorities.md
      - guides/shops.md
      - guides/population.md
      - guides/crews.md
  - Get answers:
      - guides/results.md
      - guides/percentiles.md
      - guides/simulation.md
  - Improve a plant:
      - guides/bottleneck.md
      - guides/optimize.md
      - guides/sweeps.md
      - guides/report.md
  - Single systems:
      - guides/wait_formulas.md
      - guides/slotted_queues.md
      - guides/stock_point.md
  - Reference:
      - reference/fields.md
      - reference/results.md
      - reference/studies.md
      - reference/api.md
      - reference/command_line.md
      - glossary.md
  - Methods:
      - methods/finite-buffer.md
      - methods/fluid.md
      - methods/class-aggregation.md
      - methods/two-moment.md
      - methods/single-class.md
      - methods/multi-class.md
      - methods/shops.md
      - methods/closed.md
      - methods/pallet-loops.md
      - methods/crews.md
      - methods/deterministic.md
      - methods/fits.md
      - methods/simulation.md
  - Development:
      - architecture.md
