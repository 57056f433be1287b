site_name: sbml-bimol
site_description: Rewrite an SBML model as bimolecular steps, and check the result by simulation.
strict: true
use_directory_urls: false # The site can then be read from a folder, without a server.
exclude_docs: |
  *.py
  __pycache__/

nav:
  - Getting started:
      - index.md
      - start/tutorial.md
      - start/oscillator.ipynb
      - start/schlogl.ipynb
  - How-to:
      - how-to/tools.md
      - how-to/smoldyn.md
      - how-to/accuracy.md
      - how-to/verdicts.md
      - how-to/batch-and-ci.md
      - how-to/python.md
  - Explanation:
      - explanation/chains.md
      - explanation/tokens.md
      - explanation/validation.md
  - Reference:
      - reference/commands.md
      - reference/python.md
      - reference/models.md
      - reference/files.md
      - reference/sedml.md
      - reference/diagnostics.md
      - reference/formats.md
      - reference/figures.md
      - reference/glossary.md
  - Internals:
      - internals/architecture.md
      - internals/fitting.md
      - internals/engines.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # The site fetches nothing from elsewhere.
  features: [navigation.sections, navigation.footer, content.code.copy]
extra_css: [style.css]

markdown_extensions:
  - toc:
      permalink: true
  - pymdownx.superfences

plugins:
  - search
  # The notebooks are shown with the output that they store. The tests run them.
  - mkdocs-jupyter:
      include: ["*.ipynb"]
      include_source: true
