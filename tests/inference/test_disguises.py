from collections import Counter

import pytest

from tests.inference.disguises import disguised, verdict


@pytest.mark.slow
def test_a_disguised_table_is_read_rightly_or_asked_about(tmp_path):
    cases = {seed: disguised(seed) for seed in (*range(45), 201, 286)}
    verdicts = {seed: verdict(case, tmp_path) for seed, case in cases.items()}
    assert [seed for seed, found in verdicts.items() if found == "wrong"] == []
    plain = Counter(found for seed, found in verdicts.items() if cases[seed].style == "usual words")
    assert plain["right"] > plain["asks"]
