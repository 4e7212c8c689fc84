import pathlib

import pytest

import robustnb as rn
from robustnb.cli.main import main
from robustnb.files.study_settings import with_settings

pytestmark = pytest.mark.usefixtures("undrawn")
SHARED = pathlib.Path(__file__).parents[3] / "shared" / "files"


def test_the_file_is_utf8_and_the_runs_are_untouched(runs, tmp_path, read):
    before = runs.copy(deep=True)
    path = rn.write_report(runs, tmp_path / "a.html", title="Träger σ", sensitivity=False)
    assert "Träger σ" in read(path.read_text("utf-8")).text["head"]
    assert runs.identical(before) and list(tmp_path.iterdir()) == [path]


def test_an_interrupt_leaves_the_earlier_report_whole(runs, tmp_path):
    def cancel(done, total):
        if done > total / 4:
            raise KeyboardInterrupt

    (path := tmp_path / "a.html").write_text("earlier")
    with pytest.raises(KeyboardInterrupt):
        rn.write_report(runs, path, progress=cancel)
    assert path.read_text() == "earlier" and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("name", "message"), [("a.pdf", "print it"), ("runs.csv", "runs.html"), ("no/a.html", "folder")]
)
def test_a_bad_path_is_refused(runs, tmp_path, name, message):
    with pytest.raises(rn.InputError, match=message):
        rn.write_report(runs, tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.fixture
def command(tmp_path, read):
    def run(source, *options):
        target = tmp_path / "out.html"
        assert main(["report", str(source), "-o", str(target), "--no-sensitivity", *options]) == 0
        return read(target.read_text("utf-8"))

    return run


@pytest.fixture
def table(tmp_path):
    (path := tmp_path / "plate.csv").write_text(
        "t;width;max stress\n1,5;20;310\n2;24;-999\n2,5;21;188\n3;26;150\n3,5;22;131\n"
    )
    return path


def test_the_command_takes_limits_roles_and_reading_options(command, table, capsys):
    limits = "--limit", "`max stress` > 200", "--limit", "t < 1"
    page = command(table, *limits, "--inputs", "t", "--labels", "width", "--missing=-999")
    assert page.row("findings", "`max stress` > 200")[1] == ["1 of 4"]
    assert page.row("findings", "t < 1")[1] == ["0 of 4"]
    assert "not analysed: 'width'" in page.text["inputs"] and "plate.csv" in page.text["head"]
    assert "out.html" in capsys.readouterr().out


def test_guessed_roles_are_told_in_the_terminal_and_on_the_first_page(command, table, capsys):
    assert "Roles are guessed" in command(table).text["findings"]
    assert "--inputs or --responses" in capsys.readouterr().err


def test_a_saved_study_brings_its_settings_unless_others_are_given(command, runs, tmp_path):
    settings = {"title": "Hook", "limits": ["g < 2"], "excluded": [3, 4], "nominal": {"g": 3.0}}
    path = rn.save(with_settings(runs, settings), tmp_path / "study.nc")
    page = command(path)
    assert page.row("findings", "g < 2")[1][0].endswith("of 38") and "Hook" in page.text["head"]
    assert "2 runs (3 and 4)" in page.text["warnings"]
    page = command(path, "--limit", "g < 1", "--responses", "S")
    assert [row[0] for row in page.rows["findings"][1:]] == [["g < 1"]]
    assert page.row("statistics", "S")


def test_the_command_takes_a_journal_and_a_saved_result(command, inputs, margin, tmp_path):
    journal = tmp_path / "runs.journal"
    rn.evaluate(lambda R, S: {"g": R - S}, rn.sample(inputs, 10, rng=1), journal=journal)
    saved = rn.save(rn.sobol(margin, inputs, n=64, rng=1), tmp_path / "sobol.nc")
    page = command(journal, "--result", str(saved))
    assert "10 runs" in page.text["head"] and "Sobol indices" in page.text["sensitivity"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--limit", "stres > 1"], "There is no variable 'stres'"),
        (["--inputs", "t", "--labels", "t"], "both --inputs and --labels"),
        (["--max-seconds", "0"], "--max-seconds must be above 0"),
    ],
)
def test_bad_options_give_one_line_and_no_file(table, tmp_path, capsys, options, message):
    assert main(["report", str(table), "-o", str(tmp_path / "a.html"), *options]) == 2
    assert message in capsys.readouterr().err and list(tmp_path.iterdir()) == [table]


def test_the_report_never_replaces_its_own_table(table, capsys):
    table = table.rename(table.with_suffix(".html"))
    assert main(["report", str(table), "-o", str(table)]) == 2
    assert "replace the table" in capsys.readouterr().err and table.read_text().startswith("t;")


@pytest.mark.skipif(not SHARED.is_dir(), reason="needs the tables in ../shared/files")
def test_every_real_table_gives_a_whole_report(command):
    tables = [p for p in SHARED.glob("*.*") if p.suffix.lower() in (".csv", ".dat", ".txt")]
    assert tables
    for path in tables:
        page = command(path)
        assert path.name in page.text["methods"]
        assert "could not be made" not in " ".join(page.text.values()), path.name
