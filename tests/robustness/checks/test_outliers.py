import numpy as np

import robustnb as rn


def test_the_real_typo_is_the_top_finding_and_the_dependent_inputs_are_named(shared_files):
    found = rn.assess(rn.read_table(shared_files / "ENB2012_data.csv"))
    assert (found[0].kind, found[0].variables, found[0].runs) == ("outliers", ("Y1",), (624,))
    for words in ("6366", "decimal point", "6.366", "30.59", "Pearson"):
        assert words in found[0].message
    assert len(found.of_kind("outliers", "clusters")) == 1
    (dependent,) = found.of_kind("dependent_inputs")
    assert dependent.variables == ("X2", "X3", "X4")
    assert "X2 = X3 + 2 X4." in dependent.message
    assert any({"Y1", "X5"} <= set(f.variables) for f in found.of_kind("correlation"))


def test_several_typos_are_outliers_and_fake_nothing(table, z):
    y = 50 + z[0]
    y[[3, 40, 77]] *= 1000
    found = rn.assess(table(50 + z, y=y))
    assert found.of_kind("outliers")[0].runs == (4, 41, 78)
    assert not found.of_kind("clusters", "amplification")


def test_a_typo_in_an_input_is_found(table, z):
    x = 10 + z
    x[2, 5] *= 100
    (finding,) = rn.assess(table(x, y=z[2])).of_kind("outliers")
    assert (finding.variables, finding.runs) == (("x2",), (6,))


def test_an_ordinary_value_that_contradicts_its_inputs_is_found(table, z):
    y, row = z[0] + z[1], int(np.argmin(np.abs(z[0]) + np.abs(z[1])))
    y[row] += 2.5
    (finding,) = rn.assess(table(z, y=y)).of_kind("outliers")
    assert finding.runs == (row + 1,)
    assert len(finding.view) == 2


def test_a_run_is_named_by_the_counter_of_its_file_too(table, z):
    z[4, 2] = 500
    runs = table(z[:2], y=z[4]).assign_coords(design=("sample", [f"DP {k}" for k in range(100)]))
    assert "run 3 ('DP 2' in the file)" in rn.assess(runs)[0].message
