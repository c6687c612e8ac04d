"""Sphinx's settings. The site needs no network, neither to be built nor to be read."""

import html
import inspect
import re
import subprocess
import sys
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util.inspect import stringify_signature
from sphinx.writers.html5 import HTML5Translator

import ide2net
from ide2net.cli import COMMANDS
from ide2net.precoders.core.base import OFDM_PRECODERS, PRECODERS

project = "ide2net"
release = ide2net.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 4  # with the same names as on GitHub
smartquotes_action = "D"  # dashes only, so that a quoted name can be copied into code

default_role = "code"  # so that `name` in a docstring means what it does in Markdown
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings say in words what each argument takes
autodoc_inherit_docstrings = False
maximum_signature_line_length = 100

html_theme = "furo"
html_title = f"ide2net {release}"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_math_renderer = "mathml"
html_show_copyright = False
html_copy_source = False

_LINK_INTO_DOCS = re.compile(r'(\]\(|src=")docs/')
_LINK_TO_ROOT_PAGE = re.compile(r"\]\((?:\.\./)?(README|CONTRIBUTING)\.md")
_LINK_TO_SOURCE = re.compile(r"\[(`[^`]+`)\]\([\w/]+\.(?:py|yaml)\)")  # which the site lacks
_PAGE_THAT_INCLUDES = {"README": "index", "CONTRIBUTING": "contributing"}
_NOTE_MARGIN = " " * 34  # in --help, which has a column of keys and one of notes
_KEY_BEFORE_NOTE = re.compile(rf"^  (?P<key>\S.*?)(  +|\n{_NOTE_MARGIN})", re.MULTILINE)
_LINE_NOT_ON_SITE = re.compile(r"^.*<!-- not on the site -->\n", re.MULTILINE)
_NUMBER_WITH_MINUS = re.compile(r"-?[\d.]+e-\d+")  # a line may end at a minus


def for_site(text: str) -> str:
    """Rewrite a page for the site, where the two pages of the root lie among the others."""
    text = _LINE_NOT_ON_SITE.sub("", text)
    text = _LINK_INTO_DOCS.sub(r"\1", text)
    text = _LINK_TO_SOURCE.sub(r"\1", text)
    return _LINK_TO_ROOT_PAGE.sub(lambda link: f"]({_PAGE_THAT_INCLUDES[link[1]]}.md", text)


def section_for_each_precoder() -> str:
    """Return the Markdown that documents each registered precoder under its name."""
    sections = []
    for title, registry in (("Narrowband", PRECODERS), ("OFDM", OFDM_PRECODERS)):
        sections.append(f"## {title}")
        for name in registry.names():
            kind = registry.find(name)
            directive = f".. autoclass:: {kind.__module__}.{kind.__name__}"
            sections.append(f"### {name}\n\n```{{eval-rst}}\n{directive}\n```")
    return "\n\n".join(sections)


def in_one_column(help_text: str) -> str:
    """Put each key's note below it, on one line that the browser can wrap at any width."""
    text = _KEY_BEFORE_NOTE.sub(r"\g<key>\n    ", help_text)
    text = text.replace(f"\n{_NOTE_MARGIN}choices:", "\n    choices:")
    return text.replace(f"\n{_NOTE_MARGIN}", " ")


def section_for_each_command() -> str:
    """Return the Markdown that shows each command's --help."""
    sections = []
    for command in COMMANDS:
        call = [sys.executable, "-X", "utf8", "-m", "ide2net", command, "--help"]
        text = subprocess.check_output(call, encoding="utf-8")
        sections.append(f"### {command}\n\n```text\n{in_one_column(text)}```")
    return "\n\n".join(sections)


_SECTIONS_AT_MARK = {
    "<!-- every precoder -->": section_for_each_precoder,
    "<!-- every command -->": section_for_each_command,
}


def on_source_read(app: Sphinx, name: str, source: list[str]) -> None:
    """Rewrite a page in docs/, and fill in the sections that it marks."""
    source[0] = for_site(source[0])
    for mark, sections in _SECTIONS_AT_MARK.items():
        if mark in source[0]:
            source[0] = source[0].replace(mark, sections())


def on_include_read(app: Sphinx, path: Path, parent: str, source: list[str]) -> None:
    """Rewrite a page that another one includes."""
    source[0] = for_site(source[0])


def on_signature(
    app: Sphinx, what: str, name: str, documented: object, *_: object
) -> tuple[str, None] | None:
    """Give a precoder the signature of its `__init__`. Its `__new__` takes any arguments."""
    if not isinstance(documented, type) or not issubclass(documented, ide2net.Precoder):
        return None
    signature = inspect.signature(documented.__init__)
    _self, *parameters = signature.parameters.values()
    without_self = inspect.Signature(parameters)
    return stringify_signature(without_self, show_annotation=False), None


def write_inline_math(writer: HTML5Translator, node: nodes.math) -> None:
    """Write a formula as MathML, which browsers show without a script or a web font."""
    writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def write_displayed_math(writer: HTML5Translator, node: nodes.math_block) -> None:
    """Write an equation on a line of its own as MathML."""
    mathml = convert(node.astext(), display="block")
    writer.body.append(f'<div class="math">{mathml}</div>')
    raise nodes.SkipNode


class Translator(HTML5Translator):
    """This writes what site.css needs to fit a page to a narrow screen."""

    def starttag(self, node: nodes.Element, *arguments: object, **attributes: object) -> str:
        """Give each cell of a table the heading of its column."""
        if isinstance(node, nodes.entry):
            row = node.parent
            if head := row.parent.parent.next_node(nodes.thead):
                attributes["data-heading"] = head[0][row.index(node)].astext()
        return super().starttag(node, *arguments, **attributes)

    def visit_Text(self, node: nodes.Text) -> None:
        """Keep a number such as 3.2e-4 on one line."""
        if self.protect_literal_text or not _NUMBER_WITH_MINUS.search(node):
            super().visit_Text(node)
        else:
            text = html.escape(node.astext())
            self.body.append(_NUMBER_WITH_MINUS.sub(r'<span class="number">\g<0></span>', text))


def setup(app: Sphinx) -> None:
    """Connect the functions above to Sphinx."""
    app.connect("source-read", on_source_read)
    app.connect("include-read", on_include_read)
    app.connect("autodoc-process-signature", on_signature)
    app.set_translator("html", Translator)
    app.add_html_math_renderer("mathml", (write_inline_math, None), (write_displayed_math, None))
