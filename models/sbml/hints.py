"""What we note in an export that SBML has no words for. None of it changes a trajectory."""

from collections.abc import Mapping
from typing import Any
from xml.sax.saxutils import quoteattr

_NAMESPACE, _ELEMENT = "urn:lazaretto:sbml:1", "hints"


def annotation(hints: Mapping[str, object]) -> str:
    given = (
        f"{name}={quoteattr(str(value))}" for name, value in hints.items() if value is not None
    )
    return f'<annotation><{_ELEMENT} xmlns="{_NAMESPACE}" {" ".join(given)}/></annotation>'


def hints_of(element: Any) -> dict[str, str]:
    notes = element.getAnnotation()
    for node in map(notes.getChild, range(notes.getNumChildren())) if notes else ():
        if node.getURI() == _NAMESPACE and node.getName() == _ELEMENT:
            places = range(node.getAttributesLength())
            return {node.getAttrName(at): node.getAttrValue(at) for at in places}
    return {}
