site_name: lifesurvey
site_dir: target/site
# The pages then work from a folder too, without a server.
use_directory_urls: false
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

markdown_extensions:
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options: { show_root_toc_entry: false, show_source: false, inherited_members: true, show_bases: false }

nav:
  - index.md
  - Getting started: [first-survey.md, glossary.md, lifesim.md]
  - Tutorials:
      - tutorials/yield.md
      - tutorials/known-planet.md
      - tutorials/ozone.md
      - tutorials/two-missions.md
      - tutorials/occurrence.md
  - What will LIFE achieve?:
      - reference.md
      - realism.md
      - mission.md
      - follow-up.md
      - inference.md
      - atmospheres.md
      - known-planets.md
      - arrays.md
      - instrumental-noise.md
  - How does it work?: [model.md, extraction.md, motion.md, unexpected-light.md, validation.md]
  - Your own study: [settings.md, inputs.md, outputs.md, python.md, python-reference.md, cluster.md, performance.md, architecture.md]
