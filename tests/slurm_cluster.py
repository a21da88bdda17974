"""A private one-node SLURM for the tests.

It has no authentication, so it lives in a network namespace of its own with nothing but loopback.
"""

import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

from support import ENVIRONMENT, PROGRAM, execute, wait_for


def obstacle():
    """Why SLURM cannot start here, or None."""
    for program in ("slurmctld", "slurmd", "sbatch", "ip", "unshare", "nsenter"):
        if not shutil.which(program):
            return f"{program} is not installed"
    if os.geteuid() != 0 or subprocess.run(["unshare", "-n", "true"]).returncode != 0:
        return "a network namespace cannot be made (it needs root)"
    return None


class Cluster:
    def __init__(self):
        # The daemons keep sockets here, so the path must be short.
        self.home = Path(tempfile.mkdtemp(prefix="slurm"))
        self.environment = {"SLURM_CONF": str(self.home / "conf"), "SPIKECHAOS": str(PROGRAM)}
        self.processes = []

    def start(self):
        host = socket.gethostname().split(".")[0]
        settings = {
            "ClusterName": "tests", "SlurmctldHost": f"{host}(127.0.0.1)", "SlurmUser": "root",
            "AuthType": "auth/none", "CredType": "cred/none", "MailProg": "/bin/true",
            "StateSaveLocation": self.home, "SlurmdSpoolDir": self.home / "spool",
            "SlurmctldPidFile": self.home / "controller", "SlurmdPidFile": self.home / "node",
            "ProctrackType": "proctrack/linuxproc", "TaskPlugin": "task/none",
            "SelectType": "select/cons_tres", "SelectTypeParameters": "CR_CPU",
            "SlurmdParameters": "config_overrides",
            "SchedulerParameters": "batch_sched_delay=0,sched_interval=1",
            "MaxArraySize": 3,
            # A requeued job waits until its credential has expired.
            "AuthInfo": "cred_expire=5",
            "NodeName": f"{host} NodeAddr=127.0.0.1 CPUs=8 RealMemory=4096",
            "PartitionName": "all Nodes=ALL Default=YES State=UP",
        }
        (self.home / "conf").write_text("".join(f"{k}={v}\n" for k, v in settings.items()))
        # SLURM cannot resolve names while 127.0.0.1 is the only address.
        holder = subprocess.Popen(
            ["unshare", "-n", "sh", "-ec",
             "ip link set lo up; ip address add 127.0.0.2/8 dev lo; echo ready; exec cat"],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.processes.append(holder)
        assert holder.stdout.readline() == b"ready\n"
        self.enter = ["nsenter", "-n", "-t", str(holder.pid)]
        with open(self.home / "log", "w") as log:
            for daemon in ("slurmctld", "slurmd"):
                self.processes.append(subprocess.Popen(
                    [*self.enter, daemon, "-D", "-c"], env={**ENVIRONMENT, **self.environment},
                    stdin=subprocess.DEVNULL, stdout=log, stderr=log))
        wait_for(lambda: self.call("sinfo", "-h", "-o", "%t", code=None).strip() == "idle", 60, 0.2)

    def call(self, *words, **options):
        return execute([*self.enter, *map(str, words)], environment=self.environment,
                       **options).stdout

    def wait_until_empty(self):
        wait_for(lambda: not self.call("squeue", "-h"), 240, 0.3)

    def stop(self):
        try:
            if len(self.processes) == 3:
                self.call("scancel", "--partition=all", code=None)
                self.wait_until_empty()
        finally:
            for process in reversed(self.processes):
                process.terminate()
                process.communicate()
            shutil.rmtree(self.home)
