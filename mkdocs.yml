site_name: qmu-r
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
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
nav:
  - index.md
  - Guides:
      - analysis.md
      - files.md
      - load-sharing.md
      - extreme-quantiles.md
      - pass-fail-tests.md
      - studies.md
      - migrating-from-r.md
  - Evidence:
      - accuracy.md
      - differences-from-r.md
      - parity.md
      - parity-cases.md
      - performance.md
  - api.md
  - architecture.md
