import numpy as np
import pytest

from pybridge._survey.codes import off_scale
from pybridge._wording import scales
from pybridge._wording.spelling import key


@pytest.mark.parametrize(
    "rising",
    [
        "strongly_disagree;disagree;agree;STRONGLY-AGREE",
        "Unchecked;Checked",
        "Very unfavorably;Neither favorably nor unfavorably (neutral);Somewhat favorably",
        "Trifft gar nicht zu;Trifft nicht zu;teils-teils;Trifft zu",
        "Pas du tout d’accord;Plutot d'accord;Tout à fait d'accord",
        "KATILMIYORUM;Kararsızım;Katılıyorum",
        "Никогда;Иногда;Всегда",
        "不満;やや不満;やや満足;満足",
    ],
)
def test_known_scales(rising):
    keys = [key(one) for one in rising.split(";")]
    places = scales.positions(scales.shortest(keys[::-1]), keys)
    assert places == sorted(places)


@pytest.mark.parametrize(
    "rising",
    [
        "$0 - $24,999;$25,000 - $49,999;$100,000 - $149,999;$150,000+",
        "Under 18;18-29;45-60;> 60",
        "Less than $40k;$40-75k;$75-125k;$125k or more",
        "Less than 6 months;6-11 months;1-2 years;More than 2 years",
        "unter 1.000 €;1.000 bis 2.500 €;über 2.500 €",
    ],
)
def test_bands(rising):
    keys = [key(one) for one in rising.split(";")]
    assert scales.numbers_in(keys[::-1]) == list(range(len(keys), 0, -1))


@pytest.mark.parametrize("given", ["room 1;room 2", "1-5 kg;6-9 lb", "under 30;$20 - $40"])
def test_what_is_no_set_of_bands(given):
    assert scales.numbers_in(given.split(";")) is None


def test_non_answers():
    given = "Can't choose;weiss nicht;NS/NC;Unfamiliar (N/A);IAP;9 - Refused;Don't know/Refused"
    assert all(scales.spells_no_answer(key(one)) for one in given.split(";"))


def test_no_scale_point_is_a_non_answer():
    for scale in scales.known():
        assert not scales.non_answers([word for point in scale for word in point])


@pytest.mark.parametrize(
    ("values", "counts", "off"),
    [
        ([0, 1, 2, 3, 4, 5], [5, 90, 100, 100, 100, 100], [0]),
        ([-1, 1, 2, 3, 4], [300, 90, 100, 100, 100], [-1]),
        ([-1, 1, 2, 3, 4, 9], [9, 90, 100, 100, 100, 9], [-1, 9]),
        ([0, 1, 2, 3, 4, 5], [102, 768, 2304, 3456, 2592, 778], []),  # Binomial(5, 0.6).
        ([-2, -1, 0, 1, 2], [5, 20, 100, 100, 100], []),
        ([-2, -1, 1, 2], [5, 20, 100, 100], []),
        ([-1, 1], [5, 100], []),
    ],
)
def test_codes_off_the_scale(values, counts, off):
    values = np.array(values, float)
    assert values[off_scale(values, np.array(counts))].tolist() == off
