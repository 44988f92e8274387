"""The whole chain in real time: server, station, PortAudio, a null sink, a simulated listener and LSL."""

import pytest

from tests.station.null_sink import run_isolated


def test_a_listener_meets_the_challenge_through_portaudio_and_lsl(run, db, key, tmp_path):
    access = ["--db", db, "--key-file", key]
    made = run("token", "create", "--role", "verifier", "--require-challenge", *access, "--json")
    (token_file := tmp_path / "token").touch(0o600)
    token_file.write_text(made.data["token"])

    seen = run_isolated("tests.station.chain_trial", tmp_path, db, key, token_file, 5, 1)

    assert (seen["answer"]["decision"], seen["answer"].get("challenge")) == ("accept", True), seen
    assert "score" not in seen["answer"]
    assert [finding["ok"] for finding in seen["findings"]] == [True, True], seen["findings"]
    assert seen["kept"] == seen["sweeps"] >= 112  # A block has 14 rounds of 8 sounds.
    assert sorted(seen["response"]) == ["a", "aw", "oo", "uh"]
    assert seen["peaks"] == pytest.approx([0.9 * 10 ** (-20 / 20), 0.5], rel=1e-3)
