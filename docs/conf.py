"""Sphinx's settings. scripts/docs builds the site, which needs no network to be read."""

import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

from anisophase import __version__

project = html_title = "anisophase"
release = __version__
copyright = "The anisophase developers"
nitpicky = True
smartquotes = False  # they would turn the two hyphens of an option into a dash

extensions = ["myst_parser"]
myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3

html_theme = "furo"
html_math_renderer = "mathml"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_copy_source = False

SUBSCRIPT = re.compile(r"(?<![A-Za-z]{2})(?<=[^\s>])_([a-z]+|\w)")


def write_mathml(translator: HTML5Translator, node: nodes.Element) -> None:
    """Browsers typeset MathML themselves, whereas MathJax would be loaded from a server."""
    is_block = isinstance(node, nodes.math_block)
    mathml = convert(node.astext(), display="block" if is_block else "inline")
    if "\\" in mathml:
        logging.getLogger(__name__).warning("the formula has an unknown command", location=node)
    translator.body.append(f'<div class="formula">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode


def lower_subscripts(_app: Sphinx, page: nodes.document) -> None:
    """Prose and the code's own descriptions write a symbol's subscript as in T_m or c_eq."""
    for text in list(page.findall(nodes.Text)):
        parts = SUBSCRIPT.split(text)
        if len(parts) > 1 and isinstance(text.parent, nodes.paragraph):
            kinds = (nodes.Text, lambda letters: nodes.subscript(text=letters))
            text.parent.replace(text, [kinds[i % 2](part) for i, part in enumerate(parts)])


def break_keys(_app: Sphinx, name: str, _template: str, context: dict, _page: object) -> None:
    """In the list of keys, a long key may break after each of its dots."""
    if name == "reference/keys":
        context["body"] = re.sub(
            r'<span class="pre">[a-z][^<]*',
            lambda key: key[0].replace(".", ".<wbr>"),
            context["body"],
        )


def setup(app: Sphinx) -> None:
    app.connect("html-page-context", break_keys, priority=400)  # before the theme reads the body
    app.connect("doctree-read", lower_subscripts)
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
