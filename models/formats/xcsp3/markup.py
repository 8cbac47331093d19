"""Parses XML, with nothing fetched or expanded, and says in plain words where it is not well-formed."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from lxml import etree

from arcsieve.models.errors import ModelError, UnsupportedError
from arcsieve.models.formats.source import Source


class _PlacedError(ModelError):
    """An error whose message already names its place."""


class _PlacedRefusal(_PlacedError, UnsupportedError):
    """The same, for an instance that may be valid."""


@contextmanager
def placing(source: Source, node: Any) -> Iterator[None]:
    """Gives an error the line of this element, unless it has that of an inner one."""
    try:
        yield
    except _PlacedError:
        raise
    except (ModelError, RecursionError) as error:
        cause = str(error) if isinstance(error, ModelError) else "it is nested too deeply"
        placed = _PlacedRefusal if isinstance(error, UnsupportedError) else _PlacedError
        raise placed(source.error(node.sourceline, cause)) from None


def parse_xml(source: Source) -> Any:
    parser = etree.XMLParser(
        remove_comments=True, remove_pis=True, resolve_entities=False, no_network=True, huge_tree=True
    )
    text = re.sub(r"^(\s*)<\?xml[^>]*\?>", r"\1", source.text)  # the text is decoded already
    if "<!DOCTYPE" in text and (declared := text.find("<!ENTITY")) >= 0:  # libxml2 would expand it in an attribute
        raise source.error(1 + text.count("\n", 0, declared), "an entity is not expanded; write its text")
    try:
        root = etree.fromstring(text.encode(), parser)
    except etree.XMLSyntaxError as error:
        raise source.error(error.lineno or 1, f"not well-formed XML: {_in_plain_words(error)}") from None
    for entity in root.iter(etree.Entity):
        raise source.error(entity.getparent().sourceline, f"the entity {entity.text} is not expanded; write its text")
    return root


def _in_plain_words(error: Any) -> str:
    """libxml2 names its own functions and options in some messages."""
    codes = etree.ErrorTypes
    message = str(error.msg)
    if mismatch := re.match(r"Opening and ending tag mismatch: (\S+) line (\d+) and ([^\s,]+)", message):
        return f"<{mismatch[1]}> of line {mismatch[2]} is closed by </{mismatch[3]}>"
    if unclosed := re.match(r"Premature end of data in tag (\S+)", message):
        return f"the file ends inside <{unclosed[1]}>; it may be cut short"
    if "Excessive depth" in message:
        return "it is nested too deeply"
    causes = {
        codes.ERR_DOCUMENT_EMPTY: "it does not start with a tag",
        codes.ERR_DOCUMENT_END: "more follows the closing tag of the document",
        codes.ERR_GT_REQUIRED: "a tag lacks its >; the file may be cut short",
        codes.ERR_NAME_REQUIRED: "a < or an & has no name after it",
        codes.ERR_ATTRIBUTE_NOT_STARTED: "the value of an attribute needs quotes",
        codes.ERR_ATTRIBUTE_REDEFINED: "a tag has one attribute twice",
        codes.ERR_COMMENT_NOT_FINISHED: "a comment is not closed",
        codes.ERR_UNDECLARED_ENTITY: "an entity is not expanded; write its text",
    }
    return causes.get(error.code, f"unexpected text in column {error.position[1]}")
