site_name: qcml-toolkit
site_description: Read, write, validate and compute quality-control data for mass spectrometry.
use_directory_urls: false

theme:
  name: readthedocs
  highlightjs: false  # it would be loaded from another host
  navigation_depth: 3

extra_css:
  - site.css

hooks:
  - docs/_reference/outside_links.py

exclude_docs: |
  /_reference/
  /make_reference.py
  __pycache__/

# The API reference's own index lists these.
not_in_nav: |
  /api/qcml*.md
  /repository/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start here: index.md
  - Glossary: glossary.md
  - Submitting:
      - validating.md
      - fixing.md
      - submitting.md
      - preparing.md
  - Computing metrics:
      - generating.md
      - id-free.md
      - id-based.md
      - quant.md
      - targets.md
      - purity.md
      - search-params.md
      - instrument.md
      - hpp.md
      - library.md
      - matches.md
      - clusters.md
      - simulating.md
  - Watching instruments:
      - monitoring.md
      - verdicts.md
      - outliers.md
      - database.md
      - reports.md
      - web.md
      - multiqc.md
  - Embedding and extending:
      - embedding.md
      - plugins.md
      - extending.md
      - chemistry.md
      - vocabularies.md
  - Formats:
      - converting.md
      - input.md
      - tables.md
      - identifications.md
      - spectra.md
      - mztab.md
      - mzidentml.md
      - mzml.md
      - sdrf.md
      - usi.md
      - proforma.md
  - Separate plugins:
      - repository/plugins/deconvolve/README.md
      - repository/plugins/embed/README.md
      - repository/plugins/metapeptides/README.md
      - repository/plugins/interactions/README.md
  - Reference:
      - commands.md
      - api/index.md
      - metrics.md
      - finding-codes.md
      - limits.md
      - benchmarks.md
  - The project:
      - architecture.md
      - repository/CONTRIBUTING.md
      - test-data.md
