"""Impossible or ambiguous data are refused, all in one message."""

import random

import pytest

from workflow_lib.core.faults import InputError

HEAD = "study,events_treated,n_treated,events_control,n_control"
TRIALS = f"{HEAD},latitude\nA,1,9,2,9,10\nB,3,9,2,9,20\nC,3,8,2,9,30\n"
MEANS = "study,mean_treated,sd_treated,n_treated,mean_control,sd_control,n_control\n"
TIMED = "study,events_treated,time_treated,events_control,time_control\n"
PRINTED = "study,effect,lower,upper\n"
DOSES = "study,design,dose,cases,n,effect,lower,upper\nA,cc,0,10,50,1,,\n"
PEOPLE = "study,treated,events\nA,0,0\nA,0,1\nA,1,0\n"
REGRESSION = {"models": {"m": {"method": "random", "moderators": ["latitude"]}}}


def test_one_run_reports_every_fault_in_the_order_of_the_file(read):
    text = "Trial,Ee,Ne,Ec,Nc\nStudy 9,130,103,2,9\nB,two,9,-1,9\nB,1,9,2,9\n"
    with pytest.raises(InputError) as error:
        read(text, subgroups="region", exclude={"Study 8": "retracted"})
    places = [fault.place for fault in error.value.faults]
    assert places == ["t.csv"] * 2 + ["t.csv, row 2 (Study 9)"] + ["t.csv, row 3 (B)"] * 2 + ["t.csv, row 4 (B)"]
    assert str(error.value.faults[2]) == (
        "t.csv, row 2 (Study 9): events_treated (column Ee) is 130, more than n_treated (column Ne), 103.\n"
        "Are the two columns swapped?"
    )


@pytest.mark.parametrize(
    ("header", "settings", "cause"),
    [
        (HEAD.replace("n_control", "size"), {}, "none was recognised: n_control"),
        (HEAD.replace("study", "who"), {}, "no column was recognised as study"),
        (HEAD, {"by": "outcome"}, "by names the column outcome"),
        (HEAD, {"columns": {"study": "Author"}}, "columns.study names the column Author"),
    ],
)
def test_a_missing_column_hides_no_other_fault(refusal, header, settings, cause):
    first, second = refusal(f"{header}\nA,10,9,2,9\nB,1,9,2,9", **settings).split("\n\n")
    assert cause in first
    assert "events_treated is 10, more than n_treated" in second


def test_a_fault_that_runs_through_a_table_is_counted(refusal):
    assert "the same fault is on 300 rows (2 to 301)" in refusal(HEAD + "".join(f"\n{i},5,2,1,9" for i in range(300)))


CASES = [
    (TRIALS + "D,1.5,9,2,9,1", "RR", {}, "events_treated is 1.5, which is not a count"),
    (TRIALS + "D,0,0,2,9,1", "RR", {}, "n_treated is 0, but must be more than zero"),
    (TRIALS + "D,1/8,9,2,9,1", "RR", {}, 'events_treated is "1/8", but n_treated is 9'),
    (TRIALS + "A,1,9,2,9,1", "RR", {}, "row 5 (A): the study is also on row 2"),
    (TRIALS + ",1,9,2,9,1", "RR", {}, "row 5 (C): study is blank"),
    (TRIALS + "D,1,9,2,9,", "RR", {"by": "latitude"}, "latitude is blank"),
    (TRIALS + "D,1,9,2,9,about 5", "RR", REGRESSION, 'row 5 (D): the moderator latitude is "about 5"'),
    (TRIALS, "RR", {"by": "lattitude"}, "Did you mean latitude?"),
    (TRIALS, "RR", {"subgroups": "lattitude"}, "Did you mean latitude?"),
    (TRIALS, "RR", {"columns": {"study": "Studdy"}}, "Did you mean study?"),
    (TRIALS, "RR", {"select": {"latitude": 11}}, 'select asks for "11"'),
    (TRIALS, "RR", {"columns": {"dose": "latitude"}}, "columns.dose is set"),
    (TRIALS, "RR", {"models": {"m": {"method": "trend"}}}, "cannot be fitted to 2×2 counts"),
    (TRIALS, "RR", {"models": {"m": {"method": "as_recorded"}}}, "needs a RevMan file"),
    (TRIALS, "MD", {}, "2×2 counts, which cannot give MD"),
    (TRIALS.replace("latitude", "kind"), "RR", {"subgroups": "kind"}, "Write kind_in_file."),
    (TRIALS.replace("latitude", "n_treated"), "RR", {}, "n_treated could be the column n_treated or n_treated (2)"),
    (TRIALS.replace("n_control", "size"), "RR", {}, "none was recognised: n_control."),
    (TRIALS.replace("study", "who"), "RR", {}, "no column was recognised as study"),
    (f"{HEAD}\nA,1,,2,9", "RR", {}, "no row has all its numbers"),
    ("study,exposed_cases,n_cases,exposed_controls,n_controls\nA,1,9,2,9", "RR", {}, "cannot give RR"),
    ("study,exposed_cases,n_cases,exposed_controls,n_controls\nA,10,9,2,9", "OR", {}, "more than n_cases"),
    ("study,events,n\nA,1,9", "RR", {}, "no control arm"),
    ("study,arm,events,n\nA,drug,1,9\nA,placebo,10,9", "RR", {}, "row 3 (A): events is 10, more than n"),
    ("study,arm,events,n\nA,drug,1,9\nB,placebo,1,9", "RR", {}, "row 2 (A): the study has no control arm"),
    (TIMED + "A,1,0,2,9", "IRR", {}, "time_treated is 0"),
    (TIMED.replace(",", ";") + "A;1;1.344;2;900", "IRR", {}, "could be 1.344 or 1344.\nSet decimal: point"),
    (MEANS + "A,1,-2,9,1,2,9", "MD", {}, "sd_treated is -2"),
    ("study,estimate,se\nA,1,-0.2", "MD", {}, "se is -0.2"),
    ("study,estimate,variance\nA,1,0", "MD", {}, "variance is 0"),
    (PRINTED + "A,5,1,4", "RR", {}, "effect is 5, outside its interval, 1 to 4"),
    (PRINTED + "A,2,4,1", "RR", {}, "lower is 4, which is not below upper, 1"),
    (PRINTED + "A,-0.2,-0.5,0.1", "RR", {}, "A logarithm belongs in estimate"),
    (PRINTED + "A,20,10,30", "PROPORTION", {}, "between 0 and 1"),
    ("study,estimate,lower,upper\nA,1.57,0.99,2.51", "RR", {}, "If it is the ratio, it is effect"),
    ("study,estimate,se,lower,upper\nA,1.5,0.2,1.0,2.2", "RR", {}, "set columns: {effect: estimate}"),
    ("study,design,dose,cases,n\nA,cc,0,5,50", "RR", {}, "dose-response categories needs"),
    ("study,rr,logrr,se\nA,2,0.301,0.2", "RR", {}, "base-10 logarithm"),
    ("study,effect,lower,upper,type\nA,2,1,4,OR\nB,2,1,4,HR", "OR", {}, "mixed measures: OR, HR"),
    (DOSES + "A,cc,5,60,50,2,1,4", "OR", {}, "cases is 60, more than n, 50"),
    (DOSES + "A,ir,5,20,50,2,1,4", "OR", {}, "design is ir, unlike the study's earlier rows"),
    (DOSES + "A,cc,5,20,50,2,1,4\nA,cc,5,20,50,2,1,4", "OR", {}, "also on row 3, with the same numbers"),
    (DOSES + "A,cc,5,20,50,1,,", "OR", {}, "second reference row"),
    (DOSES + "B,cc,5,20,50,2,1,4", "OR", {}, "row 3 (B): the study has no reference row"),
    (DOSES + "B,cc,5,60,50,2,3,4", "OR", {}, "row 3 (B): the study has no reference row"),
    (TRIALS, "RR", {"columns": {"events_treated": "n_treated", "n_treated": "n_treated"}}, "stand for two numbers"),
    (MEANS.replace("sd_treated", "sd_treated (IQR)") + "A,1,2,9,1,2,9", "MD", {}, "recognised: sd_treated."),
    ("study,logRR (base 10),se\nA,0.3,0.1", "RR", {}, "recognised: effect"),
    ("study,x1i,t1i (days),x2i,t2i (years)\nA,1,9,2,9", "IRR", {}, "are in different units"),
    ("study,treatment,events,n\nA,A,1,9\nA,C,2,9", "RR", {}, "is known as the control arm"),
    (PRINTED + "A,2,1,4", "RR", {"models": {"m": {"method": "trend"}}}, "none was recognised: dose"),
    ("study,dose,cases,RR,lower,upper\nA,1,9,2,1,4\nA,2,9,2,1,4", "RR", {}, "has no reference row"),
    ("study,estimate,sd\nA,1,2", "MD", {}, "none was recognised: se"),
    (DOSES + "A,cc,-5 to -9,20,50,2,1,4", "OR", {}, "runs down, from -5 to -9"),
    (MEANS + "A,1,0,9,1,0,9", "MD", {}, "are both 0"),
    ("study,arm,mean,sd,n\nA,drug,1,0,9\nA,placebo,2,0,9", "MD", {}, "sd is 0 in every arm"),
    (DOSES + "A,cc,2/month,20,50,2,1,4\nA,cc,1/week,20,50,2,1,4", "OR", {}, "an earlier dose is in month"),
    (DOSES + "A,cc,per 5,20,50,2,1,4", "OR", {}, "this row is a slope"),
    (DOSES.replace("cc", "cohort") + "A,,5,20,50,2,1,4", "RR", {}, "persons or person-time"),
    ("study,design,dose,cases,n,estimate,se\nA,cc,0,9,50,1,\nA,cc,1,9,50,1.5,0.4", "OR", {}, "0 on a reference row"),
    (f"{HEAD},category\nA,5,9,2,9,x\nA,5,9,2,9,y", "RR", {}, "add up to more than n_treated"),
    (PEOPLE + "A,1,2", "OR", {}, "needs 0 or 1"),
    (PEOPLE + "A,2,1", "OR", {}, "more than two arms"),
]


@pytest.mark.parametrize(("text", "measure", "settings", "cause"), CASES, ids=[case[-1][:40] for case in CASES])
def test_each_fault_names_its_cause(refusal, text, measure, settings, cause):
    assert cause in refusal(text, measure, **settings)


def test_the_decimal_setting_decides(read):
    text = TIMED.replace(",", ";") + "A;1;1.344;2;900"
    assert [read(text, "IRR", decimal=mark)["rows"]["time_treated"][0] for mark in ("point", "comma")] == [1.344, 1344]


def test_damaged_tables_never_raise_anything_else(read):
    scraps = ["", "NR", "0", "-1", "1e400", "ref", "x", "1,2", '"', "\n", "Total", "1/0", "<2", "2 (1-4)", "study"]
    chance, outcomes = random.Random(1), set()
    for text, measure, settings, _ in CASES:
        cells = text.split(",")
        for _ in range(2):
            cells[chance.randrange(len(cells))] = chance.choice(scraps)
        try:
            outcomes.add(len(read(",".join(cells), measure, **settings)["rows"]) > 0)
        except InputError as error:
            outcomes.add(all(fault.problem and fault.remedy for fault in error.faults))
    assert outcomes == {True}


def test_arms_that_no_header_names_are_not_said_to_lack_a_control(read):
    with pytest.raises(InputError, match="say which header is which") as refused:
        read("study,Walking deaths,Walking total,Rest deaths,Rest total\nA,1,9,2,9\n")
    assert "no control arm" not in str(refused.value)
