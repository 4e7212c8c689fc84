import base64
from html.parser import HTMLParser

import pytest

import robustnb as rn
from robustnb.report import pictures
from robustnb.report.document import report_html


class Page(HTMLParser):
    """A report as a reader meets it: the text, the rows and the images of each section."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.images = set(), [], []
        self.text, self.rows = {"head": ""}, {"head": []}
        self._section, self._in_cell = "head", False
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.add(tag)
        self.attributes += attributes.items()
        if tag == "section":
            self._section = attributes["id"]
            self.text[self._section], self.rows[self._section] = "", []
        elif tag == "img":
            self.images.append(base64.b64decode(attributes["src"].partition(",")[2]))
        elif tag == "tr":
            self.rows[self._section].append([])
        elif tag in ("td", "th"):
            self.rows[self._section][-1].append([])
            self._in_cell = True

    def handle_endtag(self, tag):
        self._in_cell &= tag not in ("td", "th")

    def handle_data(self, data):
        data = data.replace("\xa0", " ")
        self.text[self._section] += data + " "
        if self._in_cell:
            self.rows[self._section][-1][-1].append(data)

    def row(self, section, head):
        """The cells after the first that reads ``head``. A cell is a list of its lines."""
        return next(row[1:] for row in self.rows[section] if row[0][:1] == [head])


@pytest.fixture(scope="session")
def read():
    return Page


@pytest.fixture
def undrawn(monkeypatch):
    """Drawing takes most of the time, so tests of the text go without it."""
    monkeypatch.setattr(pictures, "render", lambda draw, file_format: b"<svg/>")


@pytest.fixture
def report(undrawn):
    return lambda runs, **options: Page(report_html(runs, **{"sensitivity": False} | options))


@pytest.fixture(scope="session")
def inputs():
    return {"R": rn.Normal(mean=10, std=0.6, units="kN"), "S": rn.Normal(mean=7, std=0.8)}


@pytest.fixture(scope="session")
def margin():
    return rn.Formula({"g": "R - S"})


@pytest.fixture(scope="session")
def runs(inputs, margin):
    """g is normal with mean 3 and std 1, of whose variance R causes 36 % and S 64 %."""
    return rn.evaluate(margin, rn.sample(inputs, 40, rng=7))
