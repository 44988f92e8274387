from prometheus_client.parser import text_string_to_metric_families

from benchmarks.serving import upload
from biometric.gallery.counts import EVENTS, EVENTS_WITH_CAUSES
from biometric.gallery.served import ServedGallery
from biometric.gallery.storage import audit_log
from biometric.service import metrics


def samples(families):
    return {(own.name, *sorted(own.labels.items())): own.value for family in families for own in family.samples}


def scraped(client):
    answer = client.get("/metrics")
    assert answer.status_code == 200 and "person-" not in answer.text
    return samples(text_string_to_metric_families(answer.text))


def assert_equal(found, report):
    expected = {}
    for token, own in report["by_token"].items():
        expected |= {(f"biometric_{event}_total", ("token", token)): own[event] for event in EVENTS}
        for key in EVENTS_WITH_CAUSES.values():
            for cause, times in own[key].items():
                expected[f"biometric_{key}_total", ("cause", cause), ("token", token)] = times
        assert found["biometric_time_to_decision_seconds_count", ("token", token)] == own["time_to_decision"]["count"]
    assert {key: value for key, value in found.items() if key[0].endswith("_total")} == expected


def test_only_an_operator_may_scrape(lab):
    clients = (lab.server.client(), lab.verifier, lab.technician, lab.operator)
    assert [client.get("/metrics").status_code for client in clients] == [401, 403, 403, 200]


def test_the_counts_are_the_reports_whoever_did_the_work(lab, run, key, visit, tmp_path):
    scraped(lab.operator)
    for probe in (visit(1), visit(2), visit(1, noise=30)):
        lab.verifier.post("/v1/subjects/person-1/verify", files=upload(probe))
    attempt = lab.technician.post("/v1/subjects/person-2/attempts").json()["attempt"]
    lab.technician.post(f"/v1/attempts/{attempt}/blocks", files=upload(visit(2, 2)))
    lab.technician.post(f"/v1/attempts/{attempt}/finish")
    with ServedGallery.open(lab.db, key_file=key) as gallery:
        assert gallery.verify("person-3", visit(3))
        report = run("report", *lab.access, "--json").data
        assert (report["totals"]["attempts"], report["totals"]["time_to_decision"]["count"]) == (5, 1)
        assert_equal(scraped(lab.operator), report)
        # A new collector is all that a restarted server has.
        assert_equal(samples(metrics.make_registry(gallery).collect()), report)
        moved = gallery.archive_log(tmp_path / "old.jsonl", keep=3)
    assert_equal(found := scraped(lab.operator), run("report", *lab.access, "--json").data)
    assert found["biometric_log_archived_entries",] == moved


def test_latencies_go_by_template_and_never_by_path(lab):
    for path in ("/v1/subjects/person-6", "/v1/subjects/person-7", "/person-7"):
        lab.operator.get(path)
    lab.verifier.get("/v1/subjects/person-7")
    found, name = scraped(lab.operator), "biometric_request_duration_seconds_count"
    assert found[name, ("method", "GET"), ("route", "/v1/subjects/{subject}"), ("status", "200")] == 2
    assert found[name, ("method", "GET"), ("route", "none"), ("status", "404")] == 1


def test_a_scrape_reads_only_new_entries(db, key, visit, monkeypatch):
    read, read_entry = [], audit_log.read_entry
    monkeypatch.setattr(metrics, "_ENTRIES_A_TURN", 3)
    monkeypatch.setattr(audit_log, "read_entry", lambda records, n: read.append(n) or read_entry(records, n))
    with ServedGallery.open(db, key_file=key) as gallery:
        registry = metrics.make_registry(gallery)
        assert registry.get_sample_value("biometric_enrolled_total", {"token": "(commands)"}) == 8
        gallery.verify("person-1", visit(1))
        read.clear()
        assert registry.get_sample_value("biometric_accepted_total", {"token": "(commands)"}) == 1
    assert min(read) == 8
