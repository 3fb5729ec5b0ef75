import csv
import io
import json
from dataclasses import replace

import pytest

from pensionlab.ledger import baseline
from pensionlab.ledger.entries import Exhibit

TABLE = Exhibit("yue", "Figure 4.9")


@pytest.mark.parametrize(
    ("computed", "options", "verdict", "shown"),
    [
        (0.32, {}, "reproduced", 0.32),
        (0.321, {"why": "because"}, "differs", 0.321),
        (0.5, {"changed": 0.29, "change": "because"}, "reproduced-with-change", 0.29),
        (0.5, {"changed": 0.4, "change": "tried", "why": "because"}, "differs", 0.5),
        (0.5, {"contradiction": "because"}, "misprint", 0.5),
    ],
)
def test_a_numbers_verdict_follows_from_its_values(computed, options, verdict, shown):
    entry = TABLE.number("weight", 0.3, computed, 0.02, **options)
    assert (entry.verdict, entry.computed, entry.anchor) == (verdict, shown, "yue-figure-4-9")
    assert entry.note == ("" if verdict == "reproduced" else "because")


def test_a_claim_can_fail_and_a_nan_cannot_pass():
    assert TABLE.claim("sign", "It rises.", (False, "It falls.")).verdict == "differs"
    with pytest.raises(ArithmeticError):
        TABLE.number("weight", 0.3, float("nan"), 0.02)


def test_the_baseline_ignores_rounding_and_names_what_moved(tmp_path):
    number = TABLE.number("loss", 3, 4.66, 0.5, changed=4.0, why="because")
    claim = TABLE.claim("sign", "It rises.", (True, "By 0.00 and 1.25."))
    baseline.save([number, claim], tmp_path / "stored.json")
    stored = baseline.load(tmp_path / "stored.json")

    def moved(*entries):
        return "\n".join(baseline.movements(stored, entries))

    assert not moved(replace(number, computed=4.66 + 1e-9), replace(claim, computed="By -0.00 and 1.25."))
    assert "loss: computed was 4.66, is 4.661" in moved(replace(number, computed=4.661), claim)
    assert "readings" in moved(replace(number, readings={"as_printed": 4.66, "changed": 4.1}), claim)
    assert "sign: computed" in moved(number, replace(claim, computed="By 0.00 and 1.26."))
    assert "no longer computed" in moved(number)
    assert "not in the baseline" in moved(number, claim, replace(claim, item="new"))


def test_the_exports_keep_text_as_text_and_numbers_as_numbers():
    entries = [TABLE.number("=1+1", -2, -2.001, 0.01)]
    (row,) = csv.DictReader(io.StringIO(baseline.to_csv(entries)))
    assert (row["item"], row["computed"]) == ("'=1+1", "-2.001")
    assert json.loads(baseline.to_json(entries))["entries"][0]["item"] == "=1+1"
