import runpy

import pytest
from support import ROOT


def test_the_fit_recovers_the_values_that_made_the_record():
    example = runpy.run_path(ROOT / "examples" / "fit_damping.py")
    assert example["fit"](example["make_record"]()) == pytest.approx(example["TRUE"], rel=0.01)
