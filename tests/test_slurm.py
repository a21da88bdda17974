"""The scripts in jobs/ on a real SLURM, with only their site blocks changed."""

import re
import shutil
import sys

import pytest

from support import (INHIBITORY, ROOT, SMALL, Run, assert_agree, call, command, rows_of, run,
                     wait_for)

pytestmark = pytest.mark.slow

SITE = """#SBATCH --ntasks={ranks}
#SBATCH --time=10
spikechaos=$SPIKECHAOS
launch=(srun --mpi=pmix)
python={python}
"""
ENDLESS = {**SMALL, "run.duration_s": 1e6, "checkpoint.every": "0.3s"}


def script(folder, name, ranks=2, more=""):
    text, count = re.subn(r"(?<=edit for your cluster ----\n).*?(?=# ---- END OF SITE BLOCK)",
                          more + SITE.format(ranks=ranks, python=sys.executable),
                          (ROOT / "jobs" / name).read_text(), flags=re.S)
    assert count == 1
    (folder / name).write_text(text)
    (folder / name).chmod(0o755)
    return folder / name


def sets(settings):
    return command(settings=settings)[1:]


def logs(folder):
    return "".join(path.read_text() for path in folder.glob("slurm-*.out"))


def test_signal_requeue_resume_and_stop(cluster, tmp_path):
    directory = tmp_path / "my run; $(x)"
    job = cluster.call("sbatch", "--parsable", script(tmp_path, "spectrum.sh"), INHIBITORY,
                       directory, *sets(ENDLESS), cwd=tmp_path).strip()
    wait_for((directory / "checkpoint.prev.h5").exists)
    cluster.call("scancel", "--signal=USR1", job)
    wait_for(lambda: "resuming" in logs(tmp_path), pause=0.05)
    (directory / "stop").touch()
    cluster.wait_until_empty()
    assert logs(tmp_path).count("requeueing") == 1 and "Stopped by request" in logs(tmp_path)

    rest = {**SMALL, "run.duration_s": Run(directory)["duration_s"] + 1}
    cluster.call("sbatch", tmp_path / "spectrum.sh", INHIBITORY, directory, *sets(rest),
                 cwd=tmp_path)
    cluster.wait_until_empty()
    assert Run(directory)["finished"]
    assert_agree(Run(directory), run(INHIBITORY, tmp_path / "whole", rest))


def test_a_job_that_is_signalled_in_a_pilot_requeues(cluster, tmp_path):
    slow = {**ENDLESS, "lyapunov.exponents": "entropy", "run.warmup_spikes": "",
            "run.warmup_s": 1e6}
    job = cluster.call("sbatch", "--parsable", script(tmp_path, "spectrum.sh"), INHIBITORY, "run",
                       *sets(slow), cwd=tmp_path).strip()
    wait_for((tmp_path / "run/exponent-pilot-1/checkpoint.prev.h5").exists)
    cluster.call("scancel", "--signal=USR1", job)
    wait_for(lambda: "resuming" in logs(tmp_path), pause=0.05)
    (tmp_path / "run/stop").touch()
    cluster.wait_until_empty()
    assert logs(tmp_path).count("requeueing") == 1 and "(stop_file)" in logs(tmp_path)
    assert not (tmp_path / "run/stop").exists()


def test_a_job_without_progress_does_not_requeue(cluster, tmp_path):
    cluster.call("sbatch", script(tmp_path, "spectrum.sh"), INHIBITORY, "run", *sets(ENDLESS),
                 "--walltime", "0.01s", cwd=tmp_path)
    cluster.wait_until_empty()
    assert "No progress" in logs(tmp_path) and "requeueing" not in logs(tmp_path)


@pytest.mark.parametrize("name", ["spectrum.sh", "sweep.sh"])
@pytest.mark.parametrize("early", [False, True], ids=["at work", "before the program"])
def test_a_time_limit_within_the_signal_s_lead_does_not_requeue(cluster, tmp_path, name, early):
    job = script(tmp_path, name, 1, "#SBATCH --signal=USR1@900\n")
    if early:
        job.write_text(job.read_text().replace("--mpi=pmix)", "sh -c 'kill -USR1 $$')"))
    printed = cluster.call(*["sbatch"] * (name == "spectrum.sh"), job, INHIBITORY, "run",
                           *sets(ENDLESS), cwd=tmp_path)
    # SLURM's own signal comes at its next round, at any moment within 30 s.
    wait_for(lambda: re.search("starting|not requeued", logs(tmp_path)))
    cluster.call("scancel", "--signal=USR1", re.search(r"\d+", printed)[0], code=None)
    cluster.wait_until_empty()
    assert "well above the lead" in logs(tmp_path) and "requeueing" not in logs(tmp_path)


def test_two_halves_and_their_merge(cluster, tmp_path):
    script(tmp_path, "spectrum.sh")
    halves = shutil.copy(ROOT / "jobs/halves.sh", tmp_path)
    cluster.call(halves, INHIBITORY, "a run", *sets(SMALL), cwd=tmp_path)
    cluster.wait_until_empty()
    assert_agree(Run(tmp_path / "a run"), run(INHIBITORY, tmp_path / "whole", SMALL))
    cluster.call(halves, INHIBITORY, "whole", cwd=tmp_path, code=2)


def test_a_sweep_beyond_the_longest_array(cluster, tmp_path):
    cluster.call(script(tmp_path, "sweep.sh", ranks=1), INHIBITORY, "sweep", "--vary",
                 "neuron.rapidness=-1,1,2,3", *sets(SMALL), cwd=tmp_path)
    cluster.wait_until_empty()
    assert [row["status"] for row in rows_of(tmp_path / "sweep/runs.csv")] == [
        "failed", "finished", "finished", "finished"]


def test_a_sweep_as_an_array(cluster, tmp_path):
    # The last task is long enough to be caught by the signal.
    output = cluster.call(script(tmp_path, "sweep.sh", ranks=1), INHIBITORY, "a sweep",
                          "--vary", "run.duration_s=1,2,300",
                          *sets({**SMALL, "checkpoint.every": "0.1s"}), cwd=tmp_path)
    wait_for((tmp_path / "a sweep/run.duration_s=300/repeat-0/checkpoint.prev.h5").exists)
    cluster.call("scancel", "--signal=USR1", re.search(r"array (\d+)", output)[1] + "_2")
    cluster.wait_until_empty()
    assert logs(tmp_path).count("requeueing") == 1
    assert [row["status"] for row in rows_of(tmp_path / "a sweep/runs.csv")] == 3 * ["finished"]


def test_slurm_takes_the_lines_of_a_plan(cluster, tmp_path):
    lines = call("plan", INHIBITORY, "--ranks", "2,5", settings=SMALL).stdout.splitlines(True)
    asked = "".join(line for line in lines if line.startswith("#SBATCH"))
    job = script(tmp_path, "spectrum.sh", ranks=1)
    job.write_text(re.sub(r"#SBATCH --ntasks=1\n#SBATCH --time=10\n", asked, job.read_text()))
    cluster.call("sbatch", job, INHIBITORY, "run", *sets(SMALL), cwd=tmp_path)
    cluster.wait_until_empty()
    rows, columns = map(int, Run(tmp_path / "run")["grid"].split("x"))
    assert Run(tmp_path / "run")["finished"] and f"--ntasks={rows * columns}\n" in asked


def test_a_scaling_series(cluster, tmp_path):
    cluster.call("sbatch", script(tmp_path, "scaling.sh", ranks=3), INHIBITORY, "scaling.csv",
                 *sets(SMALL), cwd=tmp_path)
    cluster.wait_until_empty()
    assert [row["ranks"] for row in rows_of(tmp_path / "scaling.csv")] == ["1", "2", "3"]


def test_a_figure_of_the_paper(cluster, tmp_path):
    for name in ("inputs", "tools"):
        (tmp_path / name).symlink_to(ROOT / name)
    cluster.call("sbatch", script(tmp_path, "figures.sh"), "figures", "--size", "trial", "--only",
                 "figure-3", cwd=tmp_path)
    cluster.wait_until_empty()
    assert (tmp_path / "figures/figure-3.png").exists(), logs(tmp_path)
    assert re.search(r"three neurons fire.*\| 14.5 \| 29\.\d \|", logs(tmp_path))
