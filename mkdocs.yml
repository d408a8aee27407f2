site_name: zosmooth
site_description: Minimise non-smooth, noisy black boxes in few calls and fewer sequential rounds
site_dir: build/site
use_directory_urls: false  # so that the site can be read straight from its folder
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/hooks.py]
extra_css: [site.css]

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            merge_init_into_class: true
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - zosmooth: index.md
  - Starting:
      - tutorial.md
      - switching.md
      - choosing.md
      - glossary.md
  - Stating a problem:
      - variables.md
      - objectives.md
      - outputs.md
      - uncertainty.md
      - constraints.md
      - noise.md
      - exploring.md
      - trade-offs.md
  - Running it:
      - small-budgets.md
      - workers.md
      - clusters.md
      - record.md
      - problem-files.md
      - command-line.md
  - Examples:
      - gallery.md
      - examples/kinetics/README.md
      - examples/filter/README.md
      - examples/airfoil/README.md
      - examples/inventory/README.md
      - examples/suspension/README.md
  - Methods:
      - default.md
      - methods.md
      - guarantees.md
      - derivations.md
      - saddle-points.md
      - networks.md
      - pytorch.md
  - Evidence:
      - benchmarks.md
      - benchmark-method.md
      - experiments.md
  - Reference:
      - reference.md
      - names.md
      - architecture.md
      - bibliography.md
