import pytest

from boards.errors import FecgError
from firmware_bridge.recordings.leads import choose_leads

LABELS = ["Direct_1", "Abdomen_1", "Abdomen_2", "Thorax_1"]


@pytest.mark.parametrize(
    "label",
    [
        "Direct_1", "FSE", "Scalp ECG", "Thorax_2", "CHEST", "thoracic 1", "mECG", "V1", "MLII", "aVF",
        "AccX", "accel_z", "ax", "Gyro Y", "abdomen accel", "Battery", "Sample Index", "Timestamp", "TOCO",
        "FHR", "Status", "Tórax", "Torace", "Pecho", "poitrine", "Brustkorb", "Bröst", "Göğüs", "Грудь",
        "胸部", "가슴", "ECG materno", "Breathing", "audio", "EDA",
    ],
)  # fmt: skip
def test_what_is_never_taken_for_an_abdominal_lead(label):
    assert choose_leads([label, "ch2"]) == [1]


@pytest.mark.parametrize("label", ["AECG1", "abd 2", "ECG Abdomen", "Maternal abdomen", "aECG_3"])
def test_leads_labelled_abdominal_come_before_unknown_ones(label):
    assert choose_leads(["ECG", label]) == [1]


def test_with_only_scalp_and_chest_the_user_must_choose():
    with pytest.raises(FecgError, match="no abdominal lead among 1 Direct_1, 2 Chest"):
        choose_leads(["Direct_1", "Chest"])


@pytest.mark.parametrize(
    ("leads", "indices"),
    [
        ("1,3", [0, 2]),
        (" 4 , 2", [3, 1]),
        ("2-4", [1, 2, 3]),
        ("thorax_1,2", [3, 1]),
        ([1, "Abdomen_2"], [0, 2]),
    ],
)
def test_leads_count_from_one_or_take_labels(leads, indices):
    assert choose_leads(LABELS, leads) == indices


@pytest.mark.parametrize(
    ("leads", "cause"),
    [("0", "from 1"), ("5", "no lead 5"), ("1,1", "twice"), ("x", "labelled"), (",", "no lead")],
)
def test_a_wrong_choice_is_refused(leads, cause):
    with pytest.raises(FecgError, match=cause):
        choose_leads(LABELS, leads)
