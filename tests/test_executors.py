"""The options of Dask's ``get_executor``, on a cluster inside this process."""

import pytest
from distributed import Client, LocalCluster, get_worker

from sierpinski_qiskit._executors import run_tasks


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **options) as cluster,
        Client(cluster) as connected,
    ):
        yield connected


class Opaque:
    """An executor of a Dask that has renamed its private attributes."""

    def __init__(self, executor):
        self.submit = executor.submit


def places(executor):
    def where(shared, task):
        return get_worker().address, shared + task

    addresses, sums = zip(*run_tasks(where, 100, range(8), executor), strict=True)
    assert sums == tuple(range(100, 108))
    return set(addresses)


@pytest.mark.parametrize("wrap", [lambda executor: executor, Opaque])
def test_workers(client, wrap):
    for address, worker in client.scheduler_info()["workers"].items():
        for named in ([address], address, [worker["name"]]):
            assert places(wrap(client.get_executor(workers=named))) == {address}


def test_the_input_goes_only_to_the_named_workers(client):
    address = min(client.nthreads())
    results = run_tasks(max, 0, range(8), client.get_executor(workers=[address]))
    assert next(results) == 0
    holders = [held for key, held in client.who_has().items() if "Parcel" in key]
    assert [address] in map(list, holders)


def test_resources(client):
    worker = client.cluster.workers[1]
    client.sync(worker.set_resources, licence=1)
    assert places(client.get_executor(resources={"licence": 1})) == {worker.address}


def test_retries(client, tmp_path):
    def fail_once(folder, task):
        if not (mark := folder / str(task)).exists():
            mark.touch()
            raise RuntimeError("the first attempt")
        return task

    assert list(run_tasks(fail_once, tmp_path, range(3), client.get_executor(retries=1))) == [
        0,
        1,
        2,
    ]
    with pytest.raises(RuntimeError, match="the first attempt"):
        list(run_tasks(fail_once, tmp_path, [3], client.get_executor()))
