site_name: commgym
site_description: Community detection on static and evolving graphs as Gymnasium environments
site_dir: build/site
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/

# docs/site_hooks.py adds the home page, the API reference and the navigation.
hooks: [docs/site_hooks.py]

theme:
  name: material
  font: false
  icon: { logo: material/graph-outline }
  palette: { primary: blue grey, accent: blue }
  features: [content.code.copy, navigation.indexes, navigation.top, search.highlight]
extra_css: [site.css]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [build/site-source]
          options:
            docstring_options: { warnings: false }
            docstring_section_style: list
            merge_init_into_class: true
            separate_signature: true
            show_if_no_docstring: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            show_labels: false

markdown_extensions:
  - tables
  - toc: { permalink: true, toc_depth: 2 }
  - pymdownx.highlight
  - pymdownx.superfences

validation:
  links: { anchors: warn, unrecognized_links: warn }
