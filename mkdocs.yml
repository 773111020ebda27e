site_name: pybridge
site_description: Simulate and fit correlated ordinal data
site_dir: build/site
strict: true
# The pages can be read from the disk. Search needs a server: mkdocs serve.
use_directory_urls: false
# The README becomes index.md, and reference/pybridge*.md are made from the docstrings.
hooks: [tools/site_pages.py]
watch: [README.md, pybridge]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, toc.integrate, content.code.copy, search.highlight]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default, primary: blue grey }
    - { media: "(prefers-color-scheme: dark)", scheme: slate, primary: blue grey }

extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search:
      separator: '[\s\-,:!=\[\]()"`/]+|\.(?!\d)'
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            extensions: [tools/site_docstrings.py]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_root_heading: true
            show_root_full_path: false
            show_labels: false
            show_source: false

nav:
  - Home: index.md
  - Installing: installing.md
  - Simulate:
      - simulating.md
      - summaries.md
      - continuous.md
      - families.md
      - tails.md
      - refused.md
  - Fit:
      - surveys.md
      - synthetic.md
      - fitting.md
      - goodness.md
  - Study:
      - planning.md
      - studies.md
      - pictures.md
  - R and the command:
      - r.md
      - Auditing an old script: audit.md
      - Migrating: migration.md
      - Porting a whole script: porting.md
      - Replacing the R packages: replace.md
      - validation.md
      - files.md
  - Recipes:
      - A cluster trial: recipes/cluster-trial.md
      - An ordinal factor model: recipes/factor-model.md
      - Graded responses with DIF: recipes/item-response.md
      - An old GenOrd script: recipes/old-script.md
  - Reference:
      - reference/models.md
      - reference/continuous.md
      - reference/families.md
      - reference/survey-files.md
      - reference/synthetic.md
      - reference/fitting.md
      - reference/scenarios.md
      - reference/studies.md
      - reference/r.md
      - reference/drop-ins.md
      - reference/cross-checks.md
      - reference/formats.md
      - reference/evidence.md
  - Python names:
      - reference/pybridge.md
      - reference/pybridge.targets.md
      - reference/pybridge.plots.md
      - reference/pybridge.compat.md
      - reference/pybridge.compat.genord.md
      - reference/pybridge.compat.orddata.md
      - reference/pybridge.compat.rstats.md
      - reference/pybridge.rbridge.md
      - reference/pybridge.typing.md
  - About:
      - limits.md
      - speed.md
      - papers.md
      - development.md
