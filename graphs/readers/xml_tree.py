"""XML as a plain tree. ElementTree keeps no line numbers, expands entities and nests without limit."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from commgym.graphs.listing import Reading
from commgym.graphs.readers.limits import check_nesting


@dataclass(slots=True)
class Element:
    tag: str  # without its namespace prefix
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)
    text: str = ""

    def find(self, *path: str) -> Iterator["Element"]:
        """The elements at a path of tags below this one."""
        for child in self.children:
            if child.tag == path[0]:
                yield from child.find(*path[1:]) if path[1:] else [child]

    def descendants(self, tag: str) -> Iterator["Element"]:
        for child in self.children:
            if child.tag == tag:
                yield child
            if child.children:
                yield from child.descendants(tag)


def parse_xml(content: bytes, reading: Reading) -> Element:
    """The document, whose only child is the root element."""
    parser = _parser(reading, "utf-8")
    parser.buffer_text, parser.buffer_size = True, 2**20
    open_elements = [Element("", {}, 0)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        check_nesting(len(open_elements), reading, parser.CurrentLineNumber)
        element = Element(tag.rpartition(":")[2], attributes, parser.CurrentLineNumber)
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def text(data: str) -> None:
        if not open_elements[-1].children:
            open_elements[-1].text += data

    parser.StartElementHandler, parser.CharacterDataHandler = start, text
    parser.EndElementHandler = lambda _: open_elements.pop()
    body = content.lstrip()
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        line = error.lineno + content.count(b"\n", 0, len(content) - len(body))
        ended = open_elements[1:] and error.lineno >= body.rstrip().count(b"\n") + 1
        cause = f"the XML is broken ({expat.ErrorString(error.code)}){'; is it truncated?' if ended else ''}"
        raise reading.fault(cause, line) from None
    return open_elements[0]


def check_workbook(content: bytes, reading: Reading) -> None:
    """Refuse entities in the parts of an Excel file before openpyxl expands them."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    for member in archive.infolist():
        parser = _parser(reading, None)
        parser.StartElementHandler = _stop
        try:
            with archive.open(member) as part:
                parser.ParseFile(part)
        except (StopIteration, expat.ExpatError):
            continue  # entities come before the first element, and a part need not be XML
        except (EOFError, OSError, RuntimeError, LookupError, zipfile.BadZipFile, zlib.error) as error:
            raise reading.fault("the workbook is truncated or damaged") from error


def _stop(*_: object) -> None:
    raise StopIteration


def _parser(reading: Reading, encoding: str | None) -> expat.XMLParserType:
    parser = expat.ParserCreate(encoding)

    def refuse(*_: object) -> None:
        raise reading.fault("it declares XML entities, and the limit for them is 0", parser.CurrentLineNumber)

    parser.EntityDeclHandler = refuse
    return parser
