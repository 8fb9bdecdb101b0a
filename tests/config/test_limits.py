"""A config beyond the stated limits is refused in a few words, and the JSON schema follows the settings."""

import json

import jsonschema
import pytest
import yaml

from tests.product.test_docs import PAGES, blocks
from tests.support import ROOT
from workflow_lib.config.load import load_review
from workflow_lib.config.schema import SCHEMA, schema_text
from workflow_lib.core.faults import InputError

DATASET = "datasets:\n  d:\n    data: config/config.yaml\n    measure: RR\n"


def aliases(levels, times=9):
    lines = [f"      a{i + 1}: &a{i + 1} [{','.join([f'*a{i}'] * times)}]\n" for i in range(levels)]
    return "    select:\n      a0: &a0 [x]\n" + "".join(lines)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (aliases(9), "aliases written out"),
        (aliases(40, times=1), "more than 30 levels"),
        (aliases(4), "cannot be used here"),
        ("    by: &loop [*loop]", "inside its own anchor"),
        ("    by: " + "[" * 5000 + "]" * 5000, "more than 30 levels"),
        ("#" * 1_000_000, "larger than 1,000,000 bytes"),
        ("    calibrate: {replicates: 1000000000000}", "replicates: '1000000000000' cannot be used"),
        ("    shards: 1001", "shards: '1001' cannot be used"),
    ],
    ids=lambda text: text[:24],
)
def test_a_config_beyond_a_limit_is_refused_briefly(tmp_path, text, words):
    (tmp_path / "config").mkdir()
    (tmp_path / "config/config.yaml").write_text(DATASET + text)
    with pytest.raises(InputError, match=words) as caught:
        load_review(tmp_path)
    assert max(len(str(fault)) for fault in caught.value.faults) < 250


def test_datasets_may_share_settings_through_aliases(tmp_path):
    (tmp_path / "config").mkdir()
    copies = "".join(f"  copy{i}: {{<<: *first, level: 90}}\n" for i in range(200))
    (tmp_path / "config/config.yaml").write_text(DATASET.replace("  d:", "  d: &first") + copies)
    assert load_review(tmp_path).datasets["copy199"].measure == "RR"


def test_the_schema_is_current():
    assert (ROOT / SCHEMA).read_text(encoding="utf-8") == schema_text(), "Run: python -m workflow_lib.config.schema"


def test_the_schema_accepts_the_manuals_configs_and_flags_mistakes():
    validator = jsonschema.Draft202012Validator(json.loads(schema_text()))
    texts = [
        path.read_text(encoding="utf-8") for path in (ROOT / "config/config.yaml", *ROOT.glob("examples/*/*/*.yaml"))
    ]
    for text in [*texts, *(one.text for page in PAGES for one in blocks(page) if one.language == "yaml")]:
        validator.validate(yaml.safe_load(text))
    short = {"by": "outcome", "calibrate": True, "zero_cells": {"add": "1/6"}, "figures": {"kinds": "forest"}}
    assert validator.is_valid({"datasets": {"d": short}})
    for wrong in ({"mesure": "RR"}, {"measure": "RRR"}, {"models": {"m": {"method": "peto", "tau2": "DL"}}}):
        assert not validator.is_valid({"datasets": {"d": wrong}})
