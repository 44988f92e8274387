from datetime import UTC, datetime, timedelta

import pytest

from biometric.gallery.served import ServedGallery


def test_a_token_ends_when_it_expires(lab, run, key):
    made = run("token", "create", "--role", "operator", "--expires-in", 1.5, *lab.access, "--json").data
    lifetime = datetime.fromisoformat(made["expires"]) - datetime.fromisoformat(made["created"])
    assert lifetime.total_seconds() == pytest.approx(36 * 3600, abs=5)
    client = lab.server.client(made["token"])
    assert client.get("/v1/gallery").status_code == 200

    with ServedGallery.open(lab.db, key_file=key) as gallery, gallery._transaction(write=True):
        past = gallery._repository.state.tokens[-1]["expires"] = (datetime.now(UTC) - timedelta(seconds=1)).isoformat()
    assert client.get("/v1/gallery").status_code == 401
    listed = run("token", "list", *lab.access, "--json").data["tokens"]
    assert [(token["expires"], token["expired"]) for token in listed] == [(None, False), (None, False), (past, True)]
    table = run("token", "list", *lab.access).out
    assert (table.count("never"), table.count("(expired)")) == (2, 1)


@pytest.mark.parametrize("days", ["0", "-1", "nan", "inf", "1e9"])
def test_an_impossible_lifetime_is_refused(run, db, key, days):
    answer = run("token", "create", "--role", "verifier", f"--expires-in={days}", "--db", db, "--key-file", key)
    assert answer.status == 2 and "A token cannot expire in" in answer.err
