# The manual as a site. scripts/docs builds it with Zensical.
site_name: aae
use_directory_urls: false  # so that the pages open from the disk
theme:
  font: false  # and need no network
  features: [navigation.sections, content.code.copy]

nav:
  - index.md
  - Tutorials:
      - tutorials/vector.md
      - tutorials/entropy.md
      - tutorials/paid.md
      - tutorials/scale.md
  - Basics:
      - installing.md
      - method.md
      - choosing.md
      - data.md
  - Circuits and the entropy:
      - fit.md
      - loaders.md
      - batches.md
      - wide.md
      - training.md
      - many-qubits.md
      - entropy.md
      - sdks.md
  - Devices:
      - devices.md
      - paid.md
      - compare.md
      - cutting.md
  - Runs:
      - runs.md
      - record.md
      - sweeps.md
  - Reference:
      - api.md
      - reference.md
      - formats.md
      - architecture.md
  - Benchmarks:
      - benchmarks.md
      - benchmarks/market.md
      - benchmarks/compare.md
      - benchmarks/gates.md
      - benchmarks/loaders.md
      - benchmarks/batches.md
      - benchmarks/wide.md
      - benchmarks/many-qubits.md
      - benchmarks/cutting.md
      - benchmarks/speed.md

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., backends]
          options:
            heading_level: 3
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
