"""A made-up contact matrix that is not symmetric, and ways to read files of it."""

import pytest

from lazaretto.models.data.contacts.read import read_contacts
from lazaretto.models.errors import Refusal
from lazaretto.schemas.contacts import ContactsQuery
from lazaretto.schemas.limits import Limits

MATRIX = [[7.5, 1.25, 0.5], [2.25, 3.5, 0.75], [0.125, 1.5, 2.0]]
TRANSPOSED = [list(column) for column in zip(*MATRIX, strict=True)]
AGES = ["0-4", "5-9", "10+"]


def contacts(content, limits=None, **query):
    content = content.encode() if isinstance(content, str) else content
    return read_contacts(content, ContactsQuery(**query), limits or Limits())


def read(content, **query):
    """The matrix, the labels and the warnings' codes."""
    result = contacts(content, **query)
    return result.matrix.tolist(), result.labels, {each.code for each in result.warnings}


def refused(content, **query):
    with pytest.raises(Refusal) as caught:
        contacts(content, **query)
    return caught.value


def grid(header=None, labels=None, matrix=MATRIX):
    rows = [[*(labels or [])[at : at + 1], *row] for at, row in enumerate(matrix)]
    return [header, *rows] if header else rows


def pairs(labels=AGES, matrix=MATRIX):
    return [[a, b, matrix[i][j]] for j, b in enumerate(labels) for i, a in enumerate(labels)]
