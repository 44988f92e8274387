import pytest

from biometric import BiometricError
from biometric.support import workers


def test_a_cluster_with_no_workers_is_named(monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(workers, "_WAIT_S", 1)
    with LocalCluster(
        n_workers=0, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        address = cluster.scheduler_address
        with pytest.raises(BiometricError, match=f"{address} has no workers") as raised, workers.workers(1, address):
            pass
    assert f"dask worker {address}" in raised.value.hint
