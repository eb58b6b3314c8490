import contextlib
import sqlite3

from barrierlab.reporting.tracking import Run, Tracker, Tracking


def test_four_processes_on_one_new_store_make_one_experiment_and_four_finished_runs(tmp_path):
    tracking = Tracking(uri=f"sqlite:///{tmp_path}/new store/mlflow.db", experiment="it's ours")
    with contextlib.ExitStack() as stack:
        trackers = [stack.enter_context(Tracker(tracking, tmp_path / f"{i}")) for i in range(4)]
        for tracker in trackers:
            odd = {"a[0]=é": "x" * 7000}
            point = {"bler": 0.5, "limit": float("inf")}
            tracker.log(Run(key="' or 1", name="$run", parameters=odd, points=[point]))
    assert all(tracker.succeeded for tracker in trackers)
    with contextlib.closing(sqlite3.connect(tracking.database)) as store:
        query = "select e.name, status from runs join experiments e using (experiment_id)"
        assert store.execute(query).fetchall() == [("it's ours", "FINISHED")] * 4
        assert store.execute("select count(*) from experiments").fetchone() == (2,)  # and Default
        assert store.execute("select distinct key from metrics").fetchall() == [("bler",)]
