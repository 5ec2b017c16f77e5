"""Sphinx's settings. `make docs` builds the site, and fails on any warning."""

import talweg

project = "talweg"
release = talweg.__version__
html_title = f"talweg {release}"
html_theme = "furo"
html_show_copyright = False

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx-mathjax-offline",  # so that the site needs no other server
]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
napoleon_use_rtype = False
