import pytest

from biometric.readers.spelling import may_be_one_day, plain_name


@pytest.mark.parametrize("pair", ["144|144.00", "007|7", "S 01|s1", "Zo\u00eb|Zoe\u0308", "sub-01|sub_01", "7,0|7"])
def test_names_spelt_alike(pair):
    assert len(set(map(plain_name, pair.split("|")))) == 1


@pytest.mark.parametrize("pair", ["10|1", "100|10", "1.05|1.5", "1-11|11-1", "a|b"])
def test_different_names(pair):
    assert len(set(map(plain_name, pair.split("|")))) == 2


@pytest.mark.parametrize("other", ["14/03/2026", "3/14/26", "14.3.2026", "14-Mar-2026", "20260314", "46095"])
def test_one_day_in_two_formats(other):
    assert may_be_one_day("2026-03-14", other)
    assert not may_be_one_day("2026-03-15", other)


def test_one_format_has_one_order():
    assert not may_be_one_day("01/02/2026", "02/01/2026")
