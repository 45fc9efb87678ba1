import pytest

from countcheck.support import wording


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.99999, "1.00"), (1.00001, "1.00"), (-0.016949, "-0.0169"), (12345.6, "12,346"), (3e-9, "3.00e-09"), (0, "0")],
)
def test_numbers_have_three_significant_figures(value, text):
    assert wording.number(value) == text


def test_rows_can_be_named_and_taken_out_again():
    message = wording.with_rows("Odd values.", list(range(12)))
    assert message.endswith("8, 9 and 2 more.") and wording.without_rows(message) == "Odd values."
