"""What IBM's service may answer on a bad day: open charges, lost jobs, retired devices."""

import errno
import fcntl
import json
import shutil
from contextlib import nullcontext
from dataclasses import replace

import pytest
from loopback import ibm  # noqa: F401
from loopback.buying import CALIBRATION, acquire, runs_of, send, statuses
from loopback.server import CHARGE, CRN, DEVICE

import cpc
from cpc.base.errors import Notice
from cpc.hardware.collect import collect
from cpc.hardware.jobs import give_up
from cpc.hardware.plan import make_plan
from cpc.hardware.runs import gather
from cpc.hardware.store import Store
from cpc.noise.snapshot import write_device


@pytest.fixture
def server(request):
    return request.getfixturevalue("ibm")


@pytest.fixture
def store(server, tmp_path):
    return Store(tmp_path / DEVICE)


def spent(store):
    return make_plan("s", [], CALIBRATION, store).spent


def stored_jobs(store):
    return sorted({path.name.split(".")[1] for path in store.folder.glob("shots/*/*")})


def answering(path, *answer):
    return lambda asked, query: answer if asked == path else None


@pytest.mark.parametrize("failing", [set(), {"job0"}])
def test_a_charge_that_is_settled_later_counts_against_the_budget(server, store, failing):
    server.usage_status, server.charge, server.failing = "pending", 1, failing
    send(runs_of(), store, budget=10)
    with pytest.raises(cpc.InputError) if failing else nullcontext():
        collect(runs_of(), store)
    assert store.journal()[0].usage == {}
    server.usage_status, server.jobs["job0"]["charge"] = "completed", 9
    with pytest.raises(cpc.InputError, match=r"9\.0 spent before"):
        send(runs_of([3]), store, budget=10)
    assert len(server.jobs) == 1


def test_an_open_charge_counts_as_far_as_it_has_come_and_may_yet_fall(server, store):
    server.usage_status, server.charge = "pending", 90
    acquire(runs_of(), store)
    assert spent(store) == 90
    server.usage_status, server.charge, server.jobs["job0"]["charge"] = "completed", 3, 4
    assert acquire(runs_of([3]), store, budget=10) == [100]
    assert spent(store) == 7


def test_an_estimate_that_the_first_release_took_for_a_charge_is_asked_for_again(server, store):
    acquire(runs_of(), store)
    [path] = store.folder.glob("journal/*")
    old = {
        k: v for k, v in json.loads(path.read_text()).items() if k not in ("accrued", "instance")
    }
    path.write_text(json.dumps(old | {"usage": {"job0": old["estimate"]}}))
    acquire(runs_of([3]), store)
    assert spent(store) == 2 * CHARGE


def test_ibm_is_told_each_jobs_share_of_what_is_left_of_the_budget(server, store):
    acquire(runs_of([3]), store, budget=10**6)
    send(runs_of([0], 100) + runs_of([1], 8000), store, budget=CHARGE + 62)
    first, small, large = (job["cost"] for job in server.jobs.values())
    assert (first, small + large) == (3 * 3600, 61)
    assert large == pytest.approx(2 * small, abs=2)


def test_a_job_that_outruns_the_budget_is_stopped_there(server, store):
    server.charge = 90
    with pytest.raises(cpc.InputError, match="Raise `budget`"):
        acquire(runs_of(), store, budget=10)
    assert spent(store) == 10


def test_a_plan_that_would_outlive_a_batch_is_sent_as_single_jobs(server, store):
    server.charge, server.configuration["default_rep_delay"] = 400, 4e6
    assert acquire(runs_of(), store, budget=2000, job_shots=100) == [100] * 3
    assert (statuses(server), server.sessions) == (["Completed"] * 3, [])


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (None, f"job0 is not in the instance {CRN}"),
        ((200, ""), "job0 has results for 0 of its 1 circuits"),
        ((200, {"schema_version": "v2.0"}), "job0 has results that cannot be read"),
    ],
)
def test_a_lost_job_blocks_no_other_and_is_bought_again_once_written_off(
    server, store, answer, message
):
    server.looks, runs = 2, runs_of()
    send(runs, store, job_shots=100)
    if answer:
        server.instead = answering("jobs/job0/results", *answer)
    else:
        del server.jobs["job0"]
    for _ in range(2):
        with pytest.raises(cpc.InputError, match=f"(?s)1 of 3 .*{message}.*cpc write-off .* job0"):
            acquire(runs, store, job_shots=100)
        assert (stored_jobs(store), server.sent) == (["job1", "job2"], 3)
    give_up(store, ["job0"])
    assert acquire(runs, store, job_shots=100) == [100] * 3
    assert stored_jobs(store) == ["job1", "job2", "job3"]
    assert spent(store) > 3 * CHARGE + 2


def test_a_job_in_another_instance_is_fetched_once_that_is_the_default_again(server, store):
    send(runs_of(), store)
    [entry], hidden = store.journal(), server.jobs.pop("job0")
    assert entry.instance == CRN
    store.note(replace(entry, instance="crn:other"))
    with pytest.raises(cpc.InputError, match="was sent to the instance crn:other"):
        collect(runs_of(), store)
    server.jobs["job0"] = hidden
    assert (acquire(runs_of(), store), server.sent) == ([100] * 3, 1)


def test_only_an_awaited_job_can_be_written_off(server, store):
    with pytest.raises(cpc.InputError, match="no journal"):
        give_up(store, ["job0"])
    acquire(runs_of([0]), store)
    send(runs_of([1]), store)
    with pytest.raises(cpc.InputError, match=r"'job0'.*Did you mean 'job1'"):
        give_up(store, ["job1", "job0"])
    assert not any(entry.ended for entry in store.journal())


def test_a_job_that_cannot_be_fetched_today_blocks_no_other(server, store):
    send(runs_of(), store, job_shots=100)
    server.instead = answering("jobs/job1/results", 403, {})
    with pytest.raises(cpc.InputError, match="job1 could not be fetched"):
        collect(runs_of(), store)
    assert stored_jobs(store) == ["job0", "job2"]
    server.instead = answering("nothing")
    assert (acquire(runs_of(), store), server.sent) == ([100] * 3, 3)


@pytest.mark.parametrize("lost_folder", [False, True])
def test_the_shots_of_a_retired_device_are_fetched(server, store, lost_folder):
    runs = runs_of(twirls=2)
    send(runs, store)
    server.retired = True
    if lost_folder:
        shutil.rmtree(store.folder)
    assert acquire(runs, store) == [100] * 3
    counts = runs[0].checked.postselect(gather(store.records(runs[0])))
    assert max(counts, key=counts.get) == "11 001"


@pytest.mark.parametrize("retired", [False, True])
def test_paid_shots_are_stored_though_the_device_takes_no_more(server, store, retired):
    send(runs_of(), store)
    server.retired, server.instead = retired, answering(f"backends/{DEVICE}/configuration", 429, {})
    with pytest.raises(cpc.InputError, match=r"may be retired .* busy\. Try again later"):
        send(runs_of([0, 1, 2, 3]), store)
    assert stored_jobs(store) == ["job0"]


@pytest.mark.parametrize("answer", [(200, {}), (404, {}), (200, {"qubits": []})])
def test_shots_do_not_depend_on_the_days_calibration(server, store, answer):
    server.instead = lambda path, query: answer if "updated_before" in query else None
    with pytest.warns(Notice, match="no calibration for job job0"):
        assert acquire(runs_of(), store) == [100] * 3
    assert store.calibration_of(runs_of()[0]) is None


def test_the_perfect_device_that_the_first_release_filed_is_no_calibration(store):
    acquire(runs_of(), store)
    perfect = replace(CALIBRATION, edge_error=0 * CALIBRATION.edge_error)
    write_device(store.job_calibration("job0"), perfect)
    assert store.calibration_of(runs_of()[0]) is None


def test_shots_do_not_depend_on_the_charge(server, store):
    server.instead = answering("jobs/job0/metrics", 404, {})
    assert acquire(runs_of(), store) == [100] * 3
    assert spent(store) == store.journal()[0].estimate


def test_the_reason_for_a_cancellation_is_shown(server, store):
    server.looks = 9
    send(runs_of(), store)
    server.jobs["job0"]["state"] = {"status": "Cancelled", "reason": "Instance cost limit reached"}
    with pytest.raises(cpc.InputError, match="job0 was cancelled: Instance cost limit reached"):
        collect(runs_of(), store)


def test_a_file_system_without_locks_is_used_with_a_notice(store, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", flock)
    with pytest.warns(Notice, match="has no locks"):
        assert acquire(runs_of(), store) == [100] * 3
