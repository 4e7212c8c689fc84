"""Published measurements, against maximum-likelihood estimates computed elsewhere."""

import pytest
from known_samples import quiet_fit

import robustnb as rn
from robustnb.errors import collect_warnings

# The column of the values, and the tag that marks a unit as still running.
COLUMNS = {
    "portpirie.csv": (-1, None),
    "BIRNSAUN.DAT": (0, None),
    "HAHN.DAT": (0, 2),
    "NELS144.DAT": (0, 0),
}
REFERENCE = [
    ("portpirie.csv", "gev", (3.874750, 0.198044, -0.050110), 4.339058),
    ("portpirie.csv", "gumbel", (3.869444, 0.194889), 4.217682),
    ("BIRNSAUN.DAT", "normal", (1400.911, 389.382), -745.7334),
    ("BIRNSAUN.DAT", "weibull", (3.946326, 1545.957, 0), -746.0765),
    ("BIRNSAUN.DAT", "weibull3", (3.428056, 1356.462, 181.137), -745.7529),
    ("BIRNSAUN.DAT", "gamma", (11.85512, 118.1693), -747.2707),
    ("BIRNSAUN.DAT", "lognormal", (7.202110, 0.304454, 0), -750.6131),
    ("HAHN.DAT", "weibull", (2.331253, 183398.8, 0), -492.9695),
    ("HAHN.DAT", "lognormal", (12.02468, 0.705494, 0), -492.6805),
    ("NELS144.DAT", "weibull", (2.376446, 123.1643, 0), -41.13319),
    ("NELS144.DAT", "lognormal", (4.669762, 0.637327, 0), -41.04671),
]


def fitted(path, **options):
    with collect_warnings():
        runs = rn.read_table(path)
    place, running = COLUMNS[path.name]
    censored = None if running is None else runs["TAG"] == running
    return quiet_fit(runs[list(runs)[place]], censored=censored, **options)


@pytest.mark.parametrize(("name", "family", "parameters", "log_likelihood"), REFERENCE)
def test_the_reference_fit_is_reached(shared_files, name, family, parameters, log_likelihood):
    fits = fitted(shared_files / name, families=family, resamples=0)
    assert tuple(fits.best.parameters.values()) == pytest.approx(parameters, rel=3e-5)
    assert fits.table["log_likelihood"].item() == pytest.approx(log_likelihood, rel=2e-7)


def test_fatigue_lives_do_not_tell_the_families_apart(shared_files):
    fits = fitted(shared_files / "BIRNSAUN.DAT", resamples=39)
    assert fits.best_family == "normal"
    assert any("cannot tell 'normal', 'weibull'" in text for text in fits.warnings)


def test_rounded_sea_levels_are_not_rejected_for_their_ties(shared_files):
    fits = fitted(shared_files / "portpirie.csv", families=["gumbel", "gev"])
    assert (fits.table["ad_p"] > 0.05).all()
