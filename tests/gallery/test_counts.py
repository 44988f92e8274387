from hypothesis import given
from hypothesis import strategies as st

from biometric.gallery.counts import by_token, count, total


def entry(action, who=None, **details):
    return {"time": "2026-03-01T12:00:00+00:00", "action": action, "by": None, "details": details} | (who or {})


ENTRIES = [
    entry("enroll", outcome="enrolled", forced=True),
    entry("enroll", outcome="held"),
    entry("enroll", outcome="enrolled"),
    entry("enroll", outcome="poor quality", cause="noisy"),
    entry("enroll", outcome="no consent", cause="consent"),
    entry("attempt", outcome="started"),
    *(entry("verify", outcome="accept", seconds=seconds, blocks=2) for seconds in (30.0, 15.0, 45.0)),
    entry("verify", outcome="reject", cause="suspended", seconds=0.0, blocks=0),
    entry("verify", outcome="retry", cause="expired", seconds=900.0, blocks=1),
    entry("verify", outcome="locked", cause="locked"),
    entry("identify", outcome="retry"),
]


def test_rates_and_times_worked_by_hand():
    shown = total(count(ENTRIES).values()).to_json()
    expected = {"enrolments": 4, "enrolled": 3, "held": 1, "forced": 1, "without_consent": 1, "fte": 1 / 4}
    expected |= {"attempts": 6, "retried": 1, "fta": 1 / 5, "fta_causes": {"expired": 1}, "searches": 1}
    assert {key: shown[key] for key in expected} == expected
    assert shown["time_to_decision"] == {"count": 3, "median_s": 30, "p90_s": 45, "longest_s": 45}


@given(st.lists(st.sampled_from(ENTRIES)), st.lists(st.sampled_from(ENTRIES)))
def test_the_parts_of_a_log_add_up(first, second):
    assert total([*count(first).values(), *count(second).values()]) == total(count(first + second).values())


def test_old_unnamed_and_misleading_tokens_stay_apart():
    keys = {
        "(commands)": {},
        "door": {"by": "verifier 01"},
        "(verifier 02)": {"by": "verifier 02"},
        "(operator 03)": {"by": "operator 03", "token_name": ""},
        "((commands)": {"by": "verifier 04", "token_name": "(commands)"},
        "((verifier 02)": {"by": "verifier 05", "token_name": "(verifier 02)"},
        "caf\\udce9": {"by": "verifier 06", "token_name": "caf\udce9"},
    }
    tally = count(entry("verify", who, outcome="accept") for who in keys.values())
    groups = by_token(tally, [{"id": "01", "name": "door"}, {"id": "03", "name": ""}])
    assert {key: own.events["accepted"] for key, own in groups.items()} == dict.fromkeys(keys, 1)
