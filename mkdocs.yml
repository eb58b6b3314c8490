# `make docs` builds the manual and the API reference into site/.
site_name: barrierlab
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
hooks: [docs/hooks.py]
exclude_docs: |
  *.py
  __pycache__/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - toc: {permalink: true, toc_depth: 3}
  - pymdownx.highlight
  - pymdownx.superfences
plugins:
  - search:
      # Each word of a query is a prefix, so the article "a" would match half the titles.
      separator: '[\s\-,:;()=]+|\ba\b'
  - mkdocstrings:
      handlers:
        python:
          paths: [framework]
          options:
            docstring_options: {returns_named_value: false, returns_multiple_items: false}
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            show_root_heading: false
            show_root_toc_entry: false
            show_signature_annotations: true
            show_source: false
            separate_signature: true
            heading_level: 2
nav:
  - index.md
  - Start: [first-experiment.md, concepts.md, command-line.md, python.md]
  - Measure error rates: [statistics.md, rare-errors.md, sweeps-and-clusters.md, figures.md, reproducing.md, tracking.md]
  - Choose or design a code:
      [which-system-wins.md, designing-a-code.md, sectors.md, algebraic-codes.md, binary-codes.md,
       polar-codes.md, matrix-files.md, rate-matching.md, bounds-and-capacity.md]
  - Choose or write a decoder:
      [joint-decoders.md, fixed-width.md, writing-a-plugin.md, comparing-decoders.md, explaining-failures.md]
  - Store data on a device: [from-table-to-file.md, devices.md, faults.md, storing-files.md, fixed-length-messages.md]
  - Check our claims: [allerton-figures.md, isit-figures.md, performance.md]
  - Look up: [plugins.md, formats.md, limits.md, architecture.md, changelog.md]
  - API reference:
      [api/barrierlab.md, api/barrierlab.algebra.md, api/barrierlab.simd.md, api/barrierlab.testing.md]
