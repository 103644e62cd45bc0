"""The documentation site. Build it with: sphinx-build -W docs build/html"""

import re

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

import skhetquant

project = "skhetquant"
release = skhetquant.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "numpydoc"]

myst_enable_extensions = ["dollarmath"]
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
html_math_renderer = "mathml"  # Browsers draw it themselves, so the site needs no network.
smartquotes = False  # So that an option such as "auto" can be copied from the page.

# The target in the reference of each name that a page may put in code type.
TARGETS = {name: name for name in skhetquant.__all__ if name != "datasets"} | {
    method: f"{owner.__name__}.{method}"
    for owner in (skhetquant.GroupedQuantileCI, skhetquant.QuantileSummary)
    for method in vars(owner)
    if method.startswith(("predict_", "to_", "quantile_test"))
}


def link_public_names(app: Sphinx, doctree: nodes.document) -> None:
    for literal in list(doctree.findall(nodes.literal)):
        name = literal.astext().partition("(")[0]
        if name in TARGETS and not isinstance(literal.parent, nodes.reference | pending_xref):
            target = f"skhetquant.{TARGETS[name]}"
            link = pending_xref(refdomain="py", reftype="obj", reftarget=target, refwarn=True)
            literal.replace_self(link)
            link += literal


def copy_benchmark_pages(app: Sphinx, page: str, source: list[str]) -> None:
    """Their tables lie outside the manual, so the site offers them as files."""
    source[0] = re.sub(r"\]\((\.\./benchmarks/[\w/]+\.md)[^)]*\)", r"](path:\1)", source[0])


def write_mathml(translator: HTML5Translator, node: nodes.Element) -> None:
    translator.body.append(tex2mathml(node.astext(), as_block=isinstance(node, nodes.math_block)))
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.connect("source-read", copy_benchmark_pages)
    app.connect("doctree-read", link_public_names)
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
