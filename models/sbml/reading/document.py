"""Opens an SBML file. libSBML sees it only once it is known to be plain XML of a bounded shape."""

import codecs
import re
from typing import Any
from xml.parsers import expat

import libsbml

from lazaretto.models.errors import Refusal, check_limit, quoted
from lazaretto.models.sbml.symbols import unsupported
from lazaretto.schemas.limits import Limits

_DEEPEST, _MOST_OPERANDS = 400, 10_000
"""libSBML recurses over both, and would overflow its stack."""
_DECLARATION = re.compile(r"\s*<\?xml[^>]*\?>")
_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]{1,40})["']""")
_WITHOUT_EFFECT = {
    libsbml.LIBSBML_CAT_UNITS_CONSISTENCY,
    libsbml.LIBSBML_CAT_SBO_CONSISTENCY,
    libsbml.LIBSBML_CAT_MODELING_PRACTICE,
}
_ABOUT_NOTES = range(10401, 10405), range(10801, 10806), range(99401, 99408)
_PACKAGES = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+")
_ONLY_DRAW = ("layout", "render", "groups")
_OF_A_DRAWING = re.compile(rf"[Pp]ackage '?({'|'.join(_ONLY_DRAW)})(_L2)?\b")


def invalid(detail: str) -> Refusal:
    return Refusal("invalid_sbml", "", detail)


def _decoded(content: bytes) -> str:
    if content.startswith((b"PK\x03\x04", b"\x1f\x8b")):
        raise invalid("This is an archive. Unpack it, and send the model's .xml or .sbml file.")
    stated = _ENCODING.match(content)
    encoding = stated[1].decode() if stated else "utf-8-sig"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif encoding.lower() == "utf-16":
        encoding = "utf-8"
    try:
        text = content.decode(encoding)
    except (LookupError, ValueError):
        # Ids and numbers are ASCII, so only a name can come out wrong.
        text = content.decode("latin-1")
    return text[found.end() :] if (found := _DECLARATION.match(text)) else text


class _Shape:
    def __init__(self, limits: Limits) -> None:
        self.limits, self.children, self.elements = limits, [0], 0
        self.packages: dict[str, str] = {}

    def doctype(self, *_: object) -> None:
        raise invalid(
            "This has a DOCTYPE, which can declare entities and name other documents. SBML needs "
            "neither, and none is read. Remove it, and write any entities out."
        )

    def start(self, name: str, _: object) -> None:
        space, _, tag = name.rpartition(" ")
        if not self.elements and tag != "sbml":
            raise invalid(f"This is XML, but not SBML: it begins with {quoted(tag)}, not 'sbml'.")
        self.elements, self.children[-1] = self.elements + 1, self.children[-1] + 1
        if (package := _PACKAGES.fullmatch(space)) and package[1] not in _ONLY_DRAW:
            self.packages.setdefault(package[1], tag)
        is_too_wide = "MathML" in space and self.children[-1] > _MOST_OPERANDS
        if len(self.children) > _DEEPEST or is_too_wide:
            detail = (
                f"{quoted(tag)} is nested over {_DEEPEST} deep, or among over {_MOST_OPERANDS:,} "
                "operands. Move parts of it into rules."
            )
            raise Refusal("limit_exceeded", "", detail)
        self.children.append(0)

    def end(self, _: str) -> None:
        self.children.pop()


def _check_shape(text: str, limits: Limits) -> None:
    shape, parser = _Shape(limits), expat.ParserCreate(namespace_separator=" ")
    parser.StartDoctypeDeclHandler = shape.doctype
    parser.StartElementHandler, parser.EndElementHandler = shape.start, shape.end
    try:
        parser.Parse(text, False)
    except (expat.ExpatError, ValueError) as error:
        if not shape.elements:
            raise invalid("This is not SBML, which is XML that begins with <sbml>.") from None
        raise invalid(f"This is not well-formed XML: {error}.") from None
    try:
        parser.Parse("", True)
    except expat.ExpatError:
        cause = "is cut off: it ends before </sbml>" if shape.elements else "holds no SBML"
        raise invalid(f"This file {cause}. Save or download it again.") from None
    for package, tag in shape.packages.items():
        flatten = " Flatten the model first, as libSBML and COPASI can." * (package == "comp")
        raise unsupported(
            f"{quoted(tag)} is of the package {quoted(package)}, which is not read.{flatten}"
        )


def open_document(content: bytes, limits: Limits) -> Any:
    """The document must outlive whatever is taken from it."""
    fix = "Remove its notes and annotations"
    check_limit(len(content), limits.max_sbml_bytes, "max_sbml_bytes", "bytes", "", fix)
    _check_shape(text := _decoded(content), limits)
    document = libsbml.readSBMLFromString(f'<?xml version="1.0" encoding="UTF-8"?>{text}')
    if document.getLevel() == 1:
        raise unsupported("This is SBML of level 1. Convert it to level 2 or 3, as COPASI can.")
    for error in map(document.getError, range(document.getNumErrors())):
        is_harmless = error.getCategory() in _WITHOUT_EFFECT or any(
            error.getErrorId() in each for each in _ABOUT_NOTES
        )
        # The errors of a drawing are in another package, or say that it cannot be used here.
        is_harmless |= error.getPackage() in _ONLY_DRAW or bool(
            _OF_A_DRAWING.search(error.getMessage())
        )
        if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR and not is_harmless:
            cause = " ".join(error.getMessage().strip().splitlines()[-1].split())
            raise invalid(f"Line {error.getLine()} is not valid SBML: {quoted(cause, 400)}")
    if document.getModel() is None:
        raise invalid("This SBML file holds no 'model'.")
    return document
