"""Studies without names, and the columns that tell a study's rows apart."""

from tests.inference.test_readings import used

ARMS = ["Control,17,140", "Zinc,16,122", "Control,31,115", "Zinc,20,110"]
RATIOS = ["A,{0},0.5,0.25,1", "A,{1},2,1,4", "B,{0},0.8,0.4,1.6", "B,{1},1.5,0.75,3"]


def table(header, rows):
    return "\n".join([header, *rows])


def test_runs_of_numbers_are_studies(proposed):
    rows = [f"{1 + place // 2},{row}" for place, row in enumerate(ARMS * 2)]
    assert used(proposed(table("centre,trtc,r,n", rows)))["events_control"].tolist() == [17, 31, 17, 31]


def test_controls_are_never_pooled_unasked_with_treated_arms(proposed):
    rows = [f"Trial {place},{row}" for place, row in enumerate(ARMS)]
    assert proposed(table("study,given,events,n", rows), "each alone").draft.settings["by"] == ["given"]


def test_a_few_labels_by_turns_name_no_studies(proposed):
    rows = [f"{setting},{3 + place},{50 + 7 * place}" for place, setting in enumerate(["Field", "Lab"] * 4)]
    assert used(proposed(table("Kind,events,n", rows)))["study"].nunique() == 8


def test_the_column_that_makes_studies_unique_splits_the_table(proposed):
    text = table("study,injury,OR,lower,upper", RATIOS).format("head", "face")
    assert used(proposed(text))["analysis"].tolist() == ["head", "face", "head", "face"]


def test_men_and_women_are_pooled_even_if_every_study_has_both(proposed):
    text = table("study,sex,OR,lower,upper", RATIOS).format("Men", "Women")
    assert used(proposed(text))["study"].tolist() == ["A Men", "A Women", "B Men", "B Women"]


def test_rows_named_na_are_not_taken_for_one_study_unasked(proposed):
    rows = ["Trial 2001,0.1,0.02", "NA,0.3,0.03", "NA,-0.2,0.05", *(f"Trial 201{k},0.{k},0.04" for k in range(5))]
    assert used(proposed(table("Author,yi,vi", rows), "named by its row"))["study"].nunique() == 8


def test_means_on_other_scales_are_outcomes_and_not_arms(proposed):
    rows = ["A,mood,80,6.1,2.5", "A,grip,80,61.2,14", "B,mood,45,5.2,3.1", "B,grip,45,58.3,12.2"]
    assert proposed(table("study,domain,n,mean,sd", rows)).draft.settings["by"] == ["domain"]


def test_several_single_arms_of_each_study_are_asked_about(proposed):
    rows = [f"{'AABBCC'[k]},unit {k},{10 + k},{5.1 + k},{2 + k / 10}" for k in range(6)]
    assert proposed(table("study,batch,n,mean,sd", rows), "pooled together").draft.settings["dependence"] == "clustered"


def test_drugs_that_are_named_beside_numbered_arms_are_asked_about(proposed):
    rows = [f"{'ABCD'[k]},Placebo,{20 + k},128,{drug},{14 + k},130" for k, drug in enumerate(["Zinc", "Iron"] * 2)]
    first = used(proposed(table("Study,T.1,R.1,N.1,T.2,R.2,N.2", rows), "each alone")).iloc[0]
    assert first[["analysis", "events_treated", "events_control"]].tolist() == ["Zinc", 14, 20]


def test_a_control_that_is_arm_1_can_be_shared(proposed):
    rows = ["A,Placebo,20,128,Zinc,14,130", "A,Placebo,20,128,Zinc,9,125", "B,Placebo,27,244,Zinc,30,240"]
    assert proposed(table("Study,T.1,R.1,N.1,T.2,R.2,N.2", rows)).draft.settings["dependence"] == "shared_control"


def test_the_reviewers_own_class_of_treatments_comes_before_each_trials_product(proposed):
    rows = [
        f"{study},{arm},{outcome},{events},150"
        for study in "AB"
        for outcome in ("death", "relapse")
        for arm, events in ((f"cells,Product {study}", 30), ("soc,Standard of care", 45))
    ]
    assert proposed(table("study,arm,treatment,outcome,events,n", rows)).draft.settings["by"] == ["outcome"]


def test_comparisons_are_known_by_their_cells(proposed):
    rows = [f"{'ABCD'[k]},0.{k},0.02,{drug} vs placebo" for k, drug in enumerate(["Zinc", "Iron"] * 2)]
    assert proposed(table("study,yi,vi,set", rows)).draft.settings["by"] == ["set"]


def test_comparisons_that_name_no_control_are_asked_about(proposed):
    rows = [f"{'ABCD'[k]},0.{k},0.02,{pair}" for k, pair in enumerate(["zinc vs iron", "iron vs zinc"] * 2)]
    assert proposed(table("study,yi,vi,set", rows), "each alone").draft.settings["by"] == ["set"]


def test_an_unnamed_row_of_a_model_is_asked_about(proposed):
    rows = [f",{study},0.{5 + k},0.{3 + k},1.{k}" for k, study in enumerate("ABCD")]
    text = table("Model,Study,HR,lower,upper", [*rows, "Random,,0.66,0.5,0.87"])
    assert used(proposed(text, "yes"))["study"].tolist() == list("ABCD")
