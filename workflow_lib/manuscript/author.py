"""The parts of a review that only its author can write, with their items of the PRISMA 2020 checklist."""

from workflow_lib.manuscript.content import Block, Heading, Prompt

OPENING: list[Block] = [
    Prompt(
        "Shaded paragraphs like this one are for you to write or decide, and then delete. The rest was written from "
        "the data. Make the title say that this is a systematic review, and add the authors and their affiliations.",
        "1",
    ),
    Heading("Abstract"),
    Prompt("Give the background, objectives and methods in brief.", "2"),
]

ABSTRACT_END = Prompt("Add the limits of the evidence, your conclusion, the funding and the registration.", "2")

INTRODUCTION: list[Block] = [
    Heading("Introduction"),
    Prompt("Say what is known, why this review is needed, and what question it asks.", "3 and 4"),
]

CONDUCT: list[Block] = [
    Heading("Eligibility criteria", 2),
    Prompt("Say which studies were eligible, and how they were assigned to each analysis.", "5 and 13a"),
    Heading("Search and selection", 2),
    Prompt("Name each source and the date of its last search. Give every search in full, in an appendix.", "6 and 7"),
    Prompt("Say how records and reports were screened, by how many people, and with what tools.", "8"),
    Heading("Data collection", 2),
    Prompt("Say how data were extracted, and define the outcomes and other items that were sought.", "9 and 10"),
    Heading("Assessment of risk of bias", 2),
    Prompt("Name the tool, and say who applied it and how.", "11"),
]

WHY_THESE_MODELS = Prompt(
    "Say how results are displayed, why these models were chosen, and what was planned in advance.", "13c and 13d"
)
HOW_RATED = Prompt("Say how the certainty of the evidence was assessed, and by whom.", "15")

NO_FLOW = Prompt(
    "Describe the search's results. For this text and a flow diagram, give the counts under “prisma” in the config.",
    "16a",
)
NEAR_MISSES = Prompt("Cite the studies that seemed eligible but were not included, and say why.", "16b")
CITE_STUDIES = Prompt(
    "Cite each included study. Describe the participants, interventions and designs behind each analysis.",
    "17 and 20a",
)
COUNTED_BY_NAME = Prompt(
    "Check this count, which the abstract repeats. Studies of one name in different datasets were counted as one, "
    "and a study under two names as two, unless prisma.same_study joins them."
)
NO_RISK_OF_BIAS = Prompt("Present each study's risk of bias. The data hold no such judgements.", "18")
MISSING_RESULTS = Prompt("For each analysis, judge the risk of bias from results that are missing.", "21")
NOT_RATED = Prompt("Rate the certainty of each outcome that has no rating, under “certainty” in the config.", "22")

CLOSING: list[Block] = [
    Heading("Discussion"),
    Prompt("Interpret the results in the light of other evidence.", "23a"),
    Prompt("Discuss the limits of the evidence, with the caveats above, and those of the review.", "23b and 23c"),
    Prompt("Say what follows for practice, policy and research.", "23d"),
    Heading("Other information"),
    Prompt("Give the registration, the protocol and any amendments, or say that there are none.", "24"),
    Prompt("State the funding, the funders' role, and any competing interests.", "25 and 26"),
    Prompt("Say where the data, the config and other materials can be found.", "27"),
]

OWN_REFERENCES = Prompt("Add your own references. Those below are for the methods.")
