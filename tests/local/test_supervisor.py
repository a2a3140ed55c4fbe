import time

from apps.local.processes import Child, wait_until
from apps.local.supervisor import Supervisor


class Script:
    def __init__(self, name, directory, script):
        self.child = Child(name, directory)
        self.starts = 0
        self._command = ["sh", "-c", script]
        self._directory = directory

    def start(self):
        self.starts += 1
        self.child.spawn(self._command, cwd=self._directory)

    def stop(self):
        self.child.stop()


def test_a_crash_loop_slows_down_and_a_steady_run_resets_the_delay(tmp_path):
    script = Script("crasher", tmp_path, "exit 1")
    reports = []
    with Supervisor(report=reports.append) as supervisor:
        supervisor.start(script)
        now = time.monotonic()
        for lifetime_seconds in [0, 0, 0, 0, 0, 0, 0, 0, 60]:
            assert wait_until(lambda: not script.child.running, timeout_seconds=10)
            starts, now = script.starts, now + lifetime_seconds
            supervisor.revive(now=now)
            supervisor.revive(now=now + 0.2)
            assert script.starts == starts
            now += 15
            supervisor.revive(now=now)
            assert script.starts == starts + 1

    delays = [report.split()[5] for report in reports]
    assert delays == ["0.25", "0.5", "1", "2", "4", "8", "15", "15", "0.25"]


def test_a_stage_has_stopped_before_the_one_it_depends_on_is_asked(tmp_path):
    def polite(name, *, seconds):
        finish = f"sleep {seconds}; echo {name} >> stopped; exit"
        return Script(name, tmp_path, f"trap '{finish}' TERM; touch {name}.up; sleep 60 & wait")

    with Supervisor(report=print) as supervisor:
        supervisor.start(polite("database", seconds=0))
        supervisor.start(polite("worker", seconds=0.2))
        assert wait_until(lambda: len(list(tmp_path.glob("*.up"))) == 2, timeout_seconds=10)

    assert (tmp_path / "stopped").read_text().split() == ["worker", "database"]
