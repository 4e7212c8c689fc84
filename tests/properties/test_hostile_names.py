"""Any name works in every widget, and stays text in its page, its code and its files."""

import csv
import json
from html.parser import HTMLParser
from xml.etree import ElementTree

import ipywidgets
import numpy as np
import pytest

import robustnb as rn
from robustnb.models.parser import quote_name
from robustnb.widgets.analysis_widget import Choice
from robustnb.widgets.parts.notice import Notice

pytestmark = [
    pytest.mark.filterwarnings("ignore::robustnb.RobustnbWarning"),
    pytest.mark.xdist_group("hostile_names"),
]

SIGNS = "'\"><evil evil=1>`\nraise SystemExit #$\\frac{ a/b {0} %s ''' \"\"\" 应\\"
NAMES = f"={SIGNS}", f"@{SIGNS}{'long ' * 400}.", f"+{SIGNS}", f"-{SIGNS}"


class Study:
    """Each name, unit and label is hostile."""

    def __init__(self, first, second, response, cost):
        texts = {"units": response, "label": cost}
        self.first, self.cost = first, cost
        self.inputs = {
            first: rn.Normal(mean=10, std=0.8, **texts),
            second: rn.Normal(mean=6, std=0.6, **texts),
        }
        a, b = quote_name(first), quote_name(second)
        self.model = rn.Formula({response: f"{a} - {b}", cost: a}, units={response: first})
        self.limit = f"{quote_name(response)} < 2"
        self.runs = rn.evaluate(self.model, rn.sample(self.inputs, 20, rng=1))

    def form(self):
        return rn.form(self.model, self.inputs, failure=self.limit)

    def optimum(self):
        options = {"objective": quote_name(self.cost), "limits": [self.limit], "check": False}
        return rn.optimize(self.model, self.inputs, design={self.first: (6, 14)}, beta=2, **options)

    def field(self):
        return rn.RandomField(np.arange(9), marginal=self.inputs[self.first], length=5, modes=2)


WIDGETS = {
    "CorrelationMatrix": lambda s: ({"runs": s.runs}, {}),
    "DesignExplorer": lambda s: ({"optimum": s.optimum()}, {}),
    "DesignPoint": lambda s: ({"result": s.form()}, {}),
    "DistributionFit": lambda s: ({"runs": s.runs}, {"families": ["normal"]}),
    "FieldBrowser": lambda s: ({"field": s.field()}, {"name": s.first}),
    "ModeBrowser": lambda s: ({"runs": s.runs}, {}),
    "Overview": lambda s: ({"runs": s.runs}, {"limits": [s.limit]}),
    "RunMonitor": lambda s: ({"model": s.model, "samples": s.runs}, {}),
    "Sensitivity": lambda s: ({"result": rn.mop(s.runs, kinds="polynomial")}, {}),
}


class Page(HTMLParser):
    def handle_starttag(self, tag, attributes):
        assert tag != "evil" and "evil" not in dict(attributes), self.get_starttag_text()[:200]


def markup(widget):
    yield getattr(widget, "html", "")
    if isinstance(widget, ipywidgets.HTML | ipywidgets.HTMLMath):
        yield widget.value
    for child in getattr(widget, "children", ()):
        yield from markup(child)


def assert_text_in_the_page(widget):
    for html in markup(widget):
        Page().feed(html)


def assert_no_formula(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert not [cell for cell in cells if cell.startswith(tuple("=+-@")) and "evil" in cell]


@pytest.fixture(autouse=True)
def raise_faults_of_callbacks(monkeypatch):
    monkeypatch.setattr(Notice, "raise_unexpected", True)


@pytest.fixture(scope="module")
def study():
    return Study(*NAMES)


def test_every_widget_is_tried_here():
    assert {*WIDGETS, "Workbench"} == set(rn.widgets.__all__)


@pytest.mark.parametrize("kind", WIDGETS)
def test_names_stay_text_in_a_widget_its_code_and_its_files(study, kind, tmp_path):
    given, options = WIDGETS[kind](study)
    w = getattr(rn.widgets, kind)(*given.values(), **options)
    getattr(w, "wait", str)()
    assert w.error == ""
    w._tool_clicked("code")
    assert_text_in_the_page(w)
    namespace = {"model": study.model, "inputs": rn.Inputs(study.inputs), **given}
    exec(w.code, namespace)
    namespace["w"].close()
    w.save(tmp_path / "Maß 1.svg")
    assert not [e for e in ElementTree.parse(tmp_path / "Maß 1.svg").iter() if "evil" in e.tag]
    w.save(tmp_path / "Maß 1.csv")
    assert_no_formula(tmp_path / "Maß 1.csv")
    for name, trait in w.traits().items():
        for option in trait._options if isinstance(trait, Choice) else ():
            setattr(w, name, option)
            assert_text_in_the_page(w)
    w.close()


def test_names_stay_text_in_the_workbench_and_its_notebook(study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    w = rn.widgets.Workbench(study.runs, model=study.model, limits=study.limit, title=NAMES[0])
    for w.tab in ("Data", "New study", "Design", "Reliability"):
        assert_text_in_the_page(w)
    form = w._page.session.forms["Reliability"]
    form._clicked("run")
    form.job.wait()
    assert_text_in_the_page(w)
    for name in ("study.nc", "Maß 1.ipynb", "Maß 1.csv"):
        w.save(name)
    assert_no_formula(tmp_path / "Maß 1.csv")
    namespace = {"model": study.model}
    for cell in json.loads((tmp_path / "Maß 1.ipynb").read_bytes())["cells"]:
        if cell["cell_type"] == "code":
            exec(cell["source"], namespace)
        else:
            Page().feed(cell["source"])
    assert namespace["w"].sentence == form.view.sentence
    w.close()


def test_names_stay_text_in_the_notebook_view_and_the_report_of_each_result(study, tmp_path):
    model, inputs, runs = study.model, study.inputs, study.runs
    results = [
        study.form(),
        study.optimum(),
        rn.failure_probability(model, inputs, failure=study.limit, method="importance", rng=1),
        rn.moment_method(model, inputs, limits=study.limit),
        rn.noise_test(model, inputs, rng=1),
        rn.sobol(model, inputs, 32, rng=1),
        rn.exceedance(runs, study.limit),
        rn.fit_distribution(runs[study.first], families=["normal"], resamples=0),
    ]
    for each in [*results, runs, rn.Inputs(inputs), rn.assess(runs, limits=study.limit)]:
        Page().feed(each._repr_html_())
    options = {"limits": study.limit, "results": results, "sensitivity": False}
    report = rn.write_report(runs, tmp_path / "Maß 1.html", **options).read_text("utf-8")
    assert "&lt;evil" in report
    Page().feed(report)
