"""The documentation site. Build it with: sphinx-build -W docs build/html"""

import skhetquant

project = "skhetquant"
release = skhetquant.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "numpydoc"]

myst_heading_anchors = 3  # So that links to sections work here as they do in the repository.
nb_execution_mode = "force"
nb_execution_raise_on_error = True
nb_execution_in_temp = True

autodoc_typehints = "none"
autodoc_member_order = "bysource"
add_module_names = False
numpydoc_show_class_members = False
# Every check, except those that ask for a summary on a line of its own, an extended summary, an
# example in every method, or return values without names (scikit-learn names them too).
numpydoc_validation_checks = {"all", "GL01", "ES01", "EX01", "RT02"}

html_theme = "furo"
html_title = f"skhetquant {release}"
html_show_copyright = False
html_show_sourcelink = False
html_static_path = html_css_files = ["site.css"]
smartquotes = False  # So that an option such as "auto" can be copied from the page.
