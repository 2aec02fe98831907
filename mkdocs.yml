site_name: qmu-r
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
extra_css: [tables.css]
markdown_extensions:
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            docstring_section_style: list
            inherited_members: true
            filters: ["!^_"]
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
hooks:
  - parity/document.py
validation:
  anchors: warn
nav:
  - index.md
  - tutorial.md
  - Jobs:
      - programmes.md
      - analysis.md
      - verdicts.md
      - records.md
      - small-samples.md
      - life-tests.md
      - load-sharing.md
      - extreme-quantiles.md
      - pass-fail-tests.md
      - migrating-from-r.md
      - proving.md
      - fitting.md
      - studies.md
  - Reference:
      - reference.md
      - files.md
      - api.md
      - checks.md
      - method.md
      - method-papers.md
      - study-options.md
      - r-recipes.md
      - compare-rules.md
      - loadshare-package.md
      - differences-from-r.md
      - counterparts.md
      - sources.md
      - architecture.md
  - Evidence:
      - accuracy.md
      - accuracy-families.md
      - accuracy-verdicts.md
      - accuracy-papers.md
      - validation.md
      - parity.md
      - parity-cases.md
      - performance.md
