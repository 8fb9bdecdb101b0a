"""Which arm is the control, where no usual word says so, or where two arms could be."""

import pytest

from tests.inference.test_readings import COUNTS, used
from tests.inference.test_unnamed_meanings import first_counts


def side_by_side(first, second):
    return f"study,{first} events,{first} total,{second} events,{second} total{COUNTS}"


@pytest.mark.parametrize(
    "arms", [("zinc", "no zinc"), ("vaccinated", "unvaccinated"), ("Smokers", "Non-smokers"), ("robotic", "standard")]
)
def test_a_denial_or_usual_care_is_the_control_if_it_comes_second(proposed, arms):
    assert first_counts(proposed(side_by_side(*arms))) == [14, 130, 20, 128]


def test_usual_care_that_comes_first_is_asked_about(proposed):
    assert first_counts(proposed(side_by_side("standard", "robotic"), "standard")) == [20, 128, 14, 130]


@pytest.mark.parametrize("arms", [("no zinc", "zinc"), ("unvaccinated", "vaccinated")])
def test_a_denial_is_the_control_even_if_it_comes_first(proposed, arms):
    assert first_counts(proposed(side_by_side(*arms))) == [20, 128, 14, 130]


@pytest.mark.parametrize("header", ["r1,n1,r2,n2", "e1,n1,e0,n0", "ai,n1i,ci,n2i", "a,n1,c,n2"])
def test_a_control_that_rests_on_custom_is_said_to(proposed, header):
    treated, _, control, _ = header.split(",")
    (note,) = proposed(f"study,{header}{COUNTS}").draft.notes
    assert f"{treated} is taken as the treated arm's and {control} as the control's" in note


@pytest.mark.parametrize("header", ["Ee,Ne,Ec,Nc", "xit,nit,xic,nic", "zinc events,zinc total,sham events,sham total"])
def test_a_control_that_is_named_needs_no_note(proposed, header):
    proposal = proposed(f"study,{header}{COUNTS}")
    assert (first_counts(proposal), proposal.draft.notes) == ([14, 130, 20, 128], [])


def test_arms_are_found_in_headers_that_are_run_together(proposed):
    assert first_counts(proposed("study,sickzn,totzn,sickco,totco" + COUNTS)) == [14, 130, 20, 128]


def test_numbered_treatments_do_not_say_which_is_the_control(proposed):
    text = "study,t1,t2,r1,n1,r2,n2\nA,1,2,14,130,20,128\nB,1,2,30,240,27,244\nC,1,{},6,75,14,73"
    assert first_counts(proposed(text.format(2), "t1")) == [20, 128, 14, 130]
    assert proposed(text.format(3), "t1", "alone").draft.settings["by"] == ["t2"]


@pytest.mark.parametrize("control", ["No zinc", "Matching placebo", "Usual care alone", "Healthy controls"])
def test_a_control_row_is_known_among_other_words(proposed, control):
    text = f"study,arm,events,n\nA,Zinc,14,130\nA,{control},20,128\nB,Zinc,30,240\nB,{control},27,244"
    assert first_counts(proposed(text)) == [14, 130, 20, 128]


@pytest.mark.parametrize(("answer", "events"), [("placebo:", [15, 12, 31]), ("control:", [19, 12, 31])])
def test_of_two_controls_in_one_study_the_reviewer_chooses(proposed, answer, events):
    rows = "A,zinc,10,100\nA,placebo,15,98\nA,control,19,101\nB,zinc,7,60\nB,placebo,12,61\nC,zinc,20,150"
    proposal = proposed(f"study,arm,events,n\n{rows}\nC,control,31,149", answer)
    assert used(proposal)["events_control"].tolist() == events


def test_of_two_columns_of_arms_the_one_that_gives_each_study_a_control_is_taken(proposed):
    rows = "A,Zinc,Zinc,14,130\nA,Control,Placebo,20,128\nB,Zinc,Zinc and iron,30,240\nB,Control,Iron,27,244"
    assert len(used(proposed(f"study,group,treatment,events,n\n{rows}"))) == 2


def test_counts_next_to_an_arms_events_may_be_another_outcome(proposed):
    rows = "A,Zinc,130,3,14\nA,Control,128,2,20\nB,Zinc,240,5,30\nB,Control,244,9,27"
    assert first_counts(proposed(f"study,arm,n,deaths,sprains\n{rows}", "sprains")) == [14, 130, 20, 128]


def test_arms_whose_letters_carry_an_index_are_paired(proposed):
    proposal = proposed("study,nti,mti,sdti,nci,mci,sdci\nA,20,5.1,2,21,6.2,2.1\nB,40,5.5,2.3,41,6.1,2.4")
    assert used(proposal)[["mean_treated", "sd_control"]].values[0].tolist() == [5.1, 2.1]


@pytest.mark.parametrize(
    ("effects", "events"),
    [(("0.5,0.28,0.9", "0.4,0.23,0.7"), 15), (("2,1.1,3.6", "2.5,1.4,4.4"), 30)],
    ids=["first against second", "second against first"],
)
def test_the_effect_beside_the_arms_shows_which_is_the_control(proposed, effects, events):
    header = "study,open events,open total,keyhole events,keyhole total,RR,lower,upper"
    proposal = proposed(header + "\nA,15,130,30,130,{}\nB,16,240,40,240,{}".format(*effects))
    assert first_counts(proposal)[0] == events


@pytest.mark.parametrize("control", ["Saline", "Standard"])
def test_usual_care_is_the_control_of_two_rows_only_if_it_comes_second(proposed, control):
    rows = ["A,Zinc,14,130", f"A,{control},20,128", "B,Zinc,30,240", f"B,{control},27,244"]
    for own, answers in ((rows, []), (rows[::-1], [control])):
        assert proposed("\n".join(["study,arm,events,n", *own]), *answers).draft.settings["control"] == [control]
