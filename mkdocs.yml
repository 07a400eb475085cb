site_name: pfgcg
site_description: Which time series drive which, and how sure one can be
use_directory_urls: false # so that the built site opens from disk

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer, toc.integrate]
  palette: {primary: blue grey, accent: deep orange}

hooks: [scripts/site_hooks.py]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            preload_modules: [pfgcg_io]
            show_root_heading: true
            show_source: false
            separate_signature: true
            line_length: 100
            docstring_section_style: list
            members_order: source
            docstring_style: google

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

nav:
  - Getting started:
      - Home: README.md
      - install.md
      - tutorial.md
      - choosing-a-model.md
  - How to do each job:
      - your-data.md
      - preparing.md
      - controls.md
      - groups.md
      - effects.md
      - curves.md
      - diagnostics.md
      - Examples:
          - examples/climate.md
          - examples/fmri.md
          - examples/economy.md
          - examples/chicago.md
  - Studies:
      - studies.md
      - holding-up.md
      - methods-paper.md
      - own-code.md
      - cluster.md
      - report.md
      - protocol.md
      - baselines.md
      - Climate:
          - climate.md
          - climate-indices.md
          - climate-files.md
  - The models:
      - robust.md
      - same-time.md
      - shared-time.md
      - gated.md
      - equations.md
      - model.md
  - Reference:
      - command.md
      - python.md
      - Functions and classes: reference.md
      - Config keys: config/README.md
      - files.md
      - glossary.md
      - code-map.md
      - CONTRIBUTING.md
  - Results:
      - results.md
      - results-outside.md
      - paper.md
      - speed.md
