site_name: robustsp
site_description: Proven-optimal robust routes from observed traffic.
use_directory_urls: false
exclude_docs: "*.py*"

theme:
  name: material
  font: false # The site asks nothing of other servers.
  features: [content.code.copy, navigation.footer, navigation.sections]
  palette:
    primary: white

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: null
            extensions: [docs/docstrings.py]
            filters: ["!^_"]
            merge_init_into_class: true
            separate_signature: true
            show_root_toc_entry: false
            show_signature_annotations: true
            show_source: false

markdown_extensions:
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 2 }

# With --strict, each of these fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start: index.md
  - Tutorial:
      - tutorial.md
      - The notebook: tutorial.ipynb
  - How-to:
      - dashboard.md
      - chicago.md
      - reach.md
      - data.md
      - study.md
      - roads.md
      - library.md
      - deployment.md
  - Reference:
      - cli.md
      - reference.md
      - api.md
      - sets.md
      - import.md
      - files.md
      - folders.md
      - glossary.md
  - Explanation:
      - estimates.md
      - clock.md
      - findings.md
      - solvers.md
      - benchmarks.md
      - architecture.md
