"""A page as its reader meets it, without a browser."""

import re
from html.parser import HTMLParser

_PLAIN = str.maketrans("۰۱۲۳۴۵۶۷۸۹٫٬٪−\xa0", "0123456789.,%- ", "\u2066\u2067\u2068\u2069\u200f")
_VOID = {"meta", "link"}


def plain(text):
    """Text with Western digits, and with no marks of direction."""
    return " ".join(text.translate(_PLAIN).split())


def number(text):
    """The first number in a text."""
    return float(re.search(r"-?[\d,]*\.?\d+", plain(text))[0].replace(",", ""))


class Element:
    def __init__(self, tag, attributes):
        self.tag, self.attributes, self.children = tag, dict(attributes), []

    def find(self, tag=None, **attributes):
        for child in self.children:
            if isinstance(child, Element):
                own = {name: child.attributes.get(name.replace("_", "-")) for name in attributes}
                if tag in (None, child.tag) and own == attributes:
                    yield child
                yield from child.find(tag, **attributes)

    def one(self, tag=None, **attributes):
        (found,) = self.find(tag, **attributes)
        return found

    @property
    def raw(self):
        inner = "".join(each if isinstance(each, str) else each.raw for each in self.children)
        return inner + " " * (self.tag in ("td", "th"))

    @property
    def text(self):
        return plain(self.raw)

    def section(self, name):
        return self.one("section", id=f"{self.attributes['id']}-{name}").text

    def rows(self, name):
        body = self.one(data_table=name).one("tbody")
        return [[cell.text for cell in row.find("td")] for row in body.find("tr")]


class _Parser(HTMLParser):
    def __init__(self):
        super().__init__()
        self.open = [Element("document", ())]

    def handle_starttag(self, tag, attributes):
        self.open[-1].children.append(element := Element(tag, attributes))
        if tag not in _VOID:
            self.open.append(element)

    def handle_endtag(self, tag):
        assert self.open.pop().tag == tag

    def handle_data(self, data):
        self.open[-1].children.append(data)


def read(path):
    parser = _Parser()
    parser.feed(path.read_text(encoding="utf-8"))
    return parser.open[0]
