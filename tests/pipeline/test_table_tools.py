import numpy as np
import pandas as pd

from workflow_lib.core.tables import columns_of, frame_of, labelled, places_in, says


def test_the_quick_ways_give_the_frames_that_pandas_gives():
    columns = {"term": "effect", "k": np.array([2, 3]), "note": np.array(["", "a"], dtype=object), "p": 0.5}
    frame = pd.DataFrame(columns)
    pd.testing.assert_frame_equal(frame_of(columns, 2), frame)
    pd.testing.assert_frame_equal(labelled(frame[1:], model="random"), frame[1:].assign(model="random"))
    names = ["note", "absent", "k"]
    pd.testing.assert_frame_equal(frame_of(columns_of(frame, names), 2), frame.reindex(columns=names))


def test_a_missing_cell_says_nothing():
    frame = pd.DataFrame({"model": ["", None, "a"], "absent": np.nan})
    assert says(frame, "model", "").tolist() == [True, False, False]
    assert not says(frame, "absent", "").any()


def test_rows_are_matched_on_all_their_keys_whatever_the_types():
    known = pd.DataFrame({"analysis": pd.Categorical(["a", "a", "b"]), "position": [0, 1, 0]})
    rows = pd.DataFrame({"analysis": ["b", "b", "a", "c", "b"], "position": [0.0, 1.0, 1.0, 0.0, 0.0]})
    assert places_in(known, rows, ["analysis", "position"]).tolist() == [2, -1, 1, -1, 2]
    assert places_in(known[:0], rows, ["analysis", "position"]).tolist() == [-1] * 5
