from gateway.monitoring.workers import backoff
from tests.rig import until


def test_retries_start_within_a_second_and_never_wait_over_thirty():
    assert backoff(1) < 1
    assert max(map(backoff, range(1, 5000))) == 30


async def test_a_crashed_worker_alarms_and_runs_again(rig):
    await rig.start()
    runs = []

    async def job():
        runs.append("ran")
        if len(runs) == 1:
            raise KeyError

    rig.gateway.workers.start("sample", job)
    await until(lambda: len(runs) == 2)
    assert "sample crashed" in (await until(lambda: rig.alarms("internal")))[0].message
