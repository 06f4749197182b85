site_name: seatline
site_description: Revenue management for multi-stop flights and hubs
use_directory_urls: false # so that the built site also opens from disk

theme:
  name: material
  font: false # no web fonts
  features: [navigation.sections, navigation.footer, content.code.copy]
extra_css: [style.css]

hooks: [manual/hooks.py]
exclude_docs: figures/ # the pages include these tables

markdown_extensions:
  - tables
  - toc: { permalink: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.snippets: { base_path: !relative $docs_dir, check_paths: true }

validation: # with --strict, each of these fails the build
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - index.md
  - tutorial.md
  - Using seatline:
      - loading.md
      - policies.md
      - connections.md
      - workbench.md
      - overrides.md
      - hand-over.md
      - results.md
      - going-live.md
  - Running it:
      - operations.md
      - sync.md
      - errors.md
      - upgrade.md
  - Methods:
      - optimiser.md
      - forecasting.md
      - measurements.md
      - performance.md
      - architecture.md
  - Reference:
      - reference/commands.md
      - reference/settings.md
      - reference/inputs.md
      - reference/views.md
      - reference/api.md
      - reference/limits.md
      - reference/python.md
      - reference/glossary.md
