"""RevMan's CSV exports, and its download with a zip inside. Pooled values are from metafor, by REML."""

import io
import zipfile
from math import exp, log
from pathlib import Path

import pytest

from tests.support import SHARED, needs_shared
from workflow_lib.config.review import Dataset
from workflow_lib.config.revman_files import is_revman
from workflow_lib.effects.stage import compute_effects
from workflow_lib.extraction.files import limits
from workflow_lib.extraction.stage import extract
from workflow_lib.models.stage import fit_dataset

DOWNLOAD = (Path(__file__).with_name("saved") / "download.zip").read_bytes()
KEYS = "Comparison Number,Outcome Number,Subgroup Number,Name"
EXPORT = f"""{KEYS},Data Type,Effect Measure,Events 1,Total 1,Events 2,Total 2
1,0,0,Drug versus placebo,,,,,,
1,1,0,Death,DIC,RR,70,705,101,700
1,1,0,Study 1,,,12,150,24,148
1,1,0,Study 2,,,31,305,36,300
1,1,0,Study 3,,,8,90,19,94
1,1,0,Study 4,,,19,160,22,158
1,2,0,Rash,DIC,RR,40,200,20,204
1,2,0,Study 5,,,25,120,11,121
1,2,0,Study 6,,,15,80,9,83
"""
STUDIES = [f"Study {i}" for i in range(1, 7)]
RIGHT = {"1.1": (4, pytest.approx(-0.375956, abs=1e-5)), "1.2": (2, pytest.approx(0.708944, abs=1e-5))}
SUBGROUPS = f"""{KEYS},Data Type,Events 1,Total 1,Events 2,Total 2
1,1,0,Death,DIC,51,545,79,542
1,1,1,Adults,,43,455,60,448
1,1,1,Study 1,,12,150,24,148
1,1,1,Study 2,,31,305,36,300
1,1,2,Children,,8,90,19,94
1,1,2,Study 3,,8,90,19,94
1,1,3,Infants,,0,0,0,0
"""
WEB = (
    "Analysis group,Analysis number,Study,Experimental cases,Experimental N,Control cases,Control N,"
    "Experimental mean,Experimental SD,Control mean,Control SD,GIV Mean,GIV SE,Mean,CI start,CI end\n"
)


def reordered(text, order):
    header, *rows = text.splitlines()
    return "\n".join([header, *order(rows)])


@pytest.mark.parametrize(
    "content",
    [
        EXPORT,
        EXPORT.replace(",", "\t").encode("utf-16"),
        reordered(EXPORT, reversed),
        EXPORT.replace("Data Type,Effect Measure,", "").replace("DIC,RR,", "").replace(",,,", ","),
        f"Exported data\n\n{EXPORT}\nSource: the review\n",
    ],
    ids=["as exported", "Unicode text", "sorted", "without settings", "title and note"],
)
def test_each_outcome_of_an_export_is_an_analysis(read, pooled, tmp_path, content):
    assert pooled(read(content, None)) == RIGHT
    assert is_revman(tmp_path / "t.csv")


def test_subtotals_are_not_studies(read, refusal):
    rows = read(SUBGROUPS, None)["rows"]
    assert rows[["study", "subgroup", "source_row"]].to_numpy().tolist() == [
        ["Study 1", "Adults", 4],
        ["Study 2", "Adults", 5],
        ["Study 3", "Children", 7],
    ]
    assert "no row is the total of 1.1.1" in refusal(SUBGROUPS.replace("1,1,1,Study 1,,12,150,24,148\n", ""), None)


def test_totals_are_not_studies_in_a_plain_table_either(read, pooled):
    table = {"columns": {"n_control": "Total 2"}, "by": "Outcome Number"}
    assert list(pooled(read(EXPORT, **table)).values()) == list(RIGHT.values())
    rows = read(EXPORT, **table, exclude={"Death": "a total"})["rows"]
    assert rows["excluded"].tolist() == ["a total", *[""] * 6]


def test_an_export_without_its_numbers_loses_its_totals_too(read):
    text = "\n".join(line.split(",", 3)[3] for line in EXPORT.splitlines())
    assert read(text, exclude={"Drug versus placebo": "a title"})["rows"]["study"].tolist()[1:] == STUDIES


@pytest.mark.parametrize("kind", ["", "DIC"])
def test_an_export_that_was_tidied_by_hand_keeps_every_study(read, kind):
    lines = [f"1,1,0,Study {i},{kind},,{i},20,3,20" for i in range(1, 5)]
    lines += [f"1,2,0,Study {i},{kind},,0,20,0,20" for i in (5, 6)]
    assert (
        read(reordered(EXPORT, lambda rows: [rows[0], *lines][bool(kind) :]), None)["rows"]["study"].tolist() == STUDIES
    )


@pytest.mark.parametrize(
    ("line", "measure"), [("2,0.2,1.3514,2.9599", "HR"), ("0.693147,0.2,0.3012,1.0851", "GENERIC")]
)
def test_the_limits_show_the_scale_of_generic_estimates(read, refusal, line, measure):
    text = f"{KEYS},Data Type,Effect Measure,Effect Estimate,SE,CI Start,CI End\n1,1,0,Death,IV,Hazard Ratio,,,,\n"
    text += f"1,1,0,Study 1,,,{line}\n"
    for content in (text, text.replace(",", ";").replace(".", ",")):
        row = read(content, None)["rows"].iloc[0]
        assert (row["measure"], row["estimate"], row["variance"]) == (measure, *map(pytest.approx, (log(2), 0.04)))
    assert "no limits to show" in refusal(text.replace("CI Start", "Other"), None)


def test_o_minus_e_in_subgroups_comes_before_the_counts_beside_it(read, pooled):
    text = f"""{KEYS},Data Type,Effect Measure,Events 1,Total 1,Events 2,Total 2,O-E,Var
1,1,0,Survival,IPD,Hazard Ratio,70,300,90,300,0,0
1,1,1,Early,,,40,200,55,200,0,0
1,1,1,Study 1,,,15,80,25,80,-4,10
1,1,1,Study 2,,,25,120,30,120,-6,20
1,1,2,Late,,,30,100,35,100,0,0
1,1,2,Study 3,,,30,100,35,100,0,10
"""
    tables = read(text, None)
    assert tables["rows"][["measure", "subgroup"]].values.tolist() == [["HR", "Early"], ["HR", "Early"], ["HR", "Late"]]
    assert pooled(tables) == {"1.1": (3, pytest.approx(-10 / 40))}


def test_generic_ratios_and_differences_of_one_export_keep_their_scales(read, pooled):
    text = f"""{KEYS},Data Type,Effect Measure,Effect Estimate,SE,CI Start,CI End
1,1,0,Survival,IV,Hazard Ratio,0.7261,0,0.6094,0.8653
1,1,1,Early,,,0.7261,0,0.6094,0.8653
1,1,1,Study 1,,,0.8187,0.2,0.5532,1.2117
1,1,1,Study 2,,,0.7047,0.1,0.5793,0.8573
1,2,0,Pain,IV,Mean Difference,-1.2,0,-2.0765,-0.3235
1,2,0,Study 1,,,-2,1,-3.96,-0.04
1,2,0,Study 2,,,-1,0.5,-1.98,-0.02
1,2,0,Study 3,,,0,0,0,0
"""
    assert pooled(read(text, None)) == {"1.1": (2, pytest.approx(-0.32, abs=1e-4)), "1.2": (2, pytest.approx(-1.2))}


def test_data_rows_take_the_measure_that_their_results_show(read):
    lines = [
        "1,1,A,10,50,20,50,0,0,0,0,0,0,0.375,0.1,0.9",
        f"1,2,A,10,50,20,50,0,0,0,0,0,0,{4 / 3},1,2",
        f"1,3,A,0,20,0,20,3,2,1,2,0,0,{1 - 3 / 151},0.3,1.6",
        f"1,4,A,0,0,0,0,0,0,0,0,0.5,0.1,{exp(0.5)},{exp(0.304)},{exp(0.696)}",
        "1,5,A,0,20,0,20,3,2,1,2,0,0,0,0,0",
    ]
    tables = read(WEB + "\n".join(lines), None)
    assert tables["rows"]["measure"].tolist() == ["OR", "RR", "SMD", "GENERIC_RATIO", "MD"]
    assert tables["rows"]["events_treated"][:2].tolist() == [10, 40]
    assert tables["warnings"][["analysis", "check"]].to_numpy().tolist() == [["1.5", "measure_assumed"]]
    assert read(WEB + "\n".join(lines), "SMD")["warnings"].empty


def test_a_config_that_reads_data_rows_as_a_plain_table_still_does(read):
    text = "Analysis group,Analysis number,Study,Experimental cases,Experimental N,Control cases,Control N\n"
    one, two = f"{text}1,1,A,1,9,2,9", f"{text}1,1,A,1,9,2,9\n1,2,B,1,9,2,9"
    assert read(one)["rows"]["analysis"].tolist() == [""]
    assert read(two, by="Analysis number")["rows"]["analysis"].tolist() == ["1", "2"]
    assert read(two, select={"Analysis number": 2})["rows"]["study"].tolist() == ["B"]
    assert read(two)["rows"]["analysis"].tolist() == ["1.1", "1.2"]


@needs_shared
@pytest.mark.parametrize("name", ["fleiss_revman5_export.csv", "fleiss_revman_download.zip"])
def test_real_exports_agree_with_the_results_that_they_store(name):
    rows = extract(SHARED / "sheets" / name, Dataset(), name)["rows"]
    audit = fit_dataset(compute_effects(rows, Dataset()), Dataset(), None)["audit"]
    assert set(audit.loc[audit["analysis"] == "1.1", "status"]) == {"agrees"}
    assert "differs" not in set(audit["status"])


def zipped(**members):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, member in members.items():
            archive.writestr(f"{name}.zip", member)
    return content.getvalue()


def test_the_package_inside_a_download_is_read(read, refusal, pooled):
    for content in (DOWNLOAD, zipped(sent=DOWNLOAD, pictures=zipped())):
        assert pooled(read(content, None, "t.zip")) == {"1.1": (3, pytest.approx(-0.278304, abs=1e-5))}
    assert "it holds 2 data packages" in refusal(zipped(old=DOWNLOAD, new=DOWNLOAD), None, "t.zip")
    assert "this zip has 0" in refusal(zipped(again=zipped(sent=DOWNLOAD)), None, "t.zip")


def test_zips_inside_zips_share_the_limit(refusal, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNZIPPED_BYTES", len(DOWNLOAD))
    assert "it unzips to" in refusal(DOWNLOAD, None, "t.zip")
