"""The XML form of a .Markers file."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.sax import ContentHandler, SAXParseException

from defusedxml import DefusedXmlException, sax

from ..errors import InputError
from .marker import Marker, MarkerFile, escape, parse_marker, parse_rate, unescape

_NAMESPACE = "http://www.brainproducts.com/MarkerSet"
_FIELDS = ("Type", "Description", "Position", "Points", "Channel")


def parse_xml(path: Path, text: str) -> MarkerFile:
    body = text.lstrip()
    reader = _Reader(path, skipped=text[: len(text) - len(body)].count("\n"))
    try:
        sax.parse(io.StringIO(body), reader, forbid_dtd=True)
    except DefusedXmlException:
        raise InputError(
            f"{path}: declares a document type or entities, which are never expanded. Remove its <!DOCTYPE>."
        ) from None
    except SAXParseException as error:
        raise InputError(
            f"{path}, line {reader.line}: is cut off or not XML ({error.getMessage()}). Export it again."
        ) from None
    return MarkerFile.of(path, reader.rows, reader.sfreq)


def format_xml(markers: Sequence[Marker], sfreq: float) -> str:
    root = ElementTree.Element("MarkerSet", xmlns=_NAMESPACE)
    ElementTree.SubElement(root, "SamplingRate").text = f"{sfreq:.12g}"
    ElementTree.SubElement(root, "SamplingInterval").text = f"{1000 / sfreq:.12g}"
    parent = ElementTree.SubElement(root, "Markers")
    for marker in markers:
        element = ElementTree.SubElement(parent, "Marker")
        for field, value in zip(_FIELDS, marker._replace(sample=marker.sample + 1), strict=True):
            ElementTree.SubElement(element, field).text = unescape(escape(str(value)))
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


class _Reader(ContentHandler):
    """A stream of events, unlike a tree, knows its line numbers."""

    def __init__(self, path: Path, skipped: int) -> None:
        super().__init__()
        self.rows: list[tuple[int, Marker]] = []
        self.sfreq: float | None = None
        self._path = path
        self._skipped = skipped
        self._text: list[str] = []
        self._fields: dict[str, str] = {}
        self._began = 0  # the line of the latest <Marker>
        self._rooted = False

    @property
    def line(self) -> int:
        return self._skipped + self._position.getLineNumber()

    def setDocumentLocator(self, locator: Any) -> None:
        self._position = locator

    def startElement(self, name: str, attrs: Any) -> None:
        if not self._rooted and _local(name) != "markerset":
            raise InputError(f"{self._path}: is XML, but its root is no MarkerSet. Export the markers again.")
        self._rooted = True
        self._text = []
        if _local(name) == "marker":
            self._began = self.line
            self._fields = {_local(key): value for key, value in attrs.items()}

    def characters(self, content: str) -> None:
        self._text.append(content)

    def endElement(self, name: str) -> None:
        name = _local(name)
        text = "".join(self._text).strip()
        self._text = []
        if name == "samplingrate":
            self.sfreq = parse_rate(self._path, text.lower().removesuffix("hz").strip())
        elif name == "marker":
            cells = (self._fields.get(field.lower(), "") for field in _FIELDS)
            self.rows.append(parse_marker(self._path, self._began, cells))
        else:
            self._fields.setdefault("points" if name == "length" else name, text)


def _local(name: str) -> str:
    return name.rpartition(":")[2].lower()
