site_name: mortbridge
site_description: Explain and forecast mortality by cause of death, in Python and in R

# The site opens from file:// and asks nothing of the network. So its links name files, code and formulas are
# typeset at build time, it uses the reader's fonts, and the search runs in a frame, by a script that we bundle.
use_directory_urls: false
theme:
  name: material
  font: false
  palette: {primary: white, accent: blue}
  features: [navigation.sections, navigation.footer, content.code.copy]
extra:
  polyfills: [assets/iframe-worker/shim-1.0.4.js]
extra_css: [assets/manual.css]

exclude_docs: |
  hooks/
hooks: [docs/hooks/vignettes.py, docs/hooks/reference.py, docs/hooks/formulas.py]
watch: [mortbridge, vignettes]

markdown_extensions:
  - tables
  - toc: {permalink: true}
  - pymdownx.arithmatex: {generic: true, inline_syntax: [dollar], block_syntax: [dollar]}
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.snippets: {check_paths: true}

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            separate_signature: true
            line_length: 88
            members_order: source
            docstring_section_style: list
            docstring_options: {returns_multiple_items: false}
            # Private names, and the methods by which the library's own parts talk to each other.
            filters:
              - "!^_"
              - "!^(as_observed|build|derive|generator|group_of|has_uncommon_cases|heading|jump_off_state|kind)$"
              - "!^(name_of_total|of|parameters|pass_on|quantiles_of|require|sources|specification)$"
              - "!^(stream_key|tolerances|with_quantiles)$"

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - index.md
  - Vignettes:
      - vignettes/1_first_forecast.md
      - vignettes/2_drivers_of_improvement.md
      - vignettes/3_coding_breaks.md
      - vignettes/4_new_cause.md
      - vignettes/5_common_cohorts.md
      - vignettes/6_two_backends.md
      - vignettes/7_downloads.md
      - vignettes/8_backtests.md
      - vignettes/9_improvement_scales.md
      - vignettes/10_trends_and_years_lost.md
  - Use:
      - report.md
      - command-line.md
      - formats.md
      - groupings.md
      - results.md
      - arrays.md
      - figures.md
      - scale.md
      - r.md
      - from-r.md
  - Methods:
      - models.md
      - fitting.md
      - forecasts.md
      - ensemble.md
      - long-term-rates.md
      - scenarios.md
      - backtests.md
      - life-tables.md
      - scales.md
      - standardised-rates.md
      - trends.md
      - deaths.md
      - decompositions.md
      - smoothing.md
      - coding-breaks.md
  - Evidence:
      - validation.md
      - accuracy.md
      - benchmarks.md
  - Reference:
      - glossary.md
      - bibliography.md
      - reference.md
      - result-classes.md
      - upgrading.md
      - contributing.md
