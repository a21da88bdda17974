"""Two hosts on one machine, for MPI to meet a network.

Each is a set of namespaces with its own name, addresses and shared memory. A virtual cable joins
them, and nothing else. They share the files and the cores. As a program, this runs a command on
one rank of each: python3 tests/two_hosts.py COMMAND...
"""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

from support import execute

NAMES = ("north", "south")
ADDRESSES = ("192.0.2.1", "192.0.2.2")
SPACES = ["--net", "--uts", "--ipc", "--mount"]


def obstacle():
    """Why the hosts cannot be made here, or None."""
    for program in ("ip", "unshare", "nsenter"):
        if not shutil.which(program):
            return f"{program} is not installed"
    trial = ["unshare", *SPACES, "sh", "-c",
             "ip link add one type veth peer name two && mount -t tmpfs shm /dev/shm"]
    if subprocess.run(trial, capture_output=True).returncode != 0:
        return "namespaces with a virtual cable cannot be made (that needs root)"
    return None


class Hosts:
    def __init__(self, holders, folder):
        self.entries = [["nsenter", *SPACES, "--target", str(holder.pid)] for holder in holders]
        execute(["ip", "link", "add", "cable", "netns", str(holders[0].pid), "type", "veth",
                 "peer", "name", "cable", "netns", str(holders[1].pid)])
        for host, address in enumerate(ADDRESSES):
            self.shell(host, f"ip address add {address}/24 dev cable; ip link set cable up")
        # mpirun starts on the first host, and calls this in place of ssh to reach the second.
        self.remote_shell = folder / "remote"
        self.remote_shell.write_text(
            f'#!/bin/sh\nshift\nexec {shlex.join(self.entries[1])} sh -c "$*"\n')
        self.remote_shell.chmod(0o755)

    def shell(self, host, script):
        return execute([*self.entries[host], "sh", "-ec", script])

    def launch(self, words, each=1, folder="."):
        """The command that runs `words` in a folder, on `each` ranks of either host."""
        settings = {"plm": "rsh", "plm_rsh_agent": self.remote_shell, "btl": "self,vader,tcp",
                    "btl_tcp_if_include": "cable", "oob_tcp_if_include": "cable"}
        return [*self.entries[0], "env", "-C", os.path.abspath(folder),
                *(f"OMPI_MCA_{name}={value}" for name, value in settings.items()),
                "timeout", "500", "mpirun", "-n", str(2 * each),
                "--host", ",".join(f"{address}:{each}" for address in ADDRESSES), *words]


@contextmanager
def two_hosts():
    """A host lasts as long as the process that holds it, which ends with its input."""
    with ExitStack() as stack:
        holders = [stack.enter_context(subprocess.Popen(
            ["unshare", *SPACES, "sh", "-ec",
             f"hostname {name}; ip link set lo up; mount -t tmpfs shm /dev/shm; echo; exec cat"],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE)) for name in NAMES]
        assert all(holder.stdout.readline() for holder in holders)
        yield Hosts(holders, Path(stack.enter_context(tempfile.TemporaryDirectory())))


if __name__ == "__main__":
    if obstacle():
        sys.exit(obstacle())
    with two_hosts() as hosts:
        result = execute(hosts.launch(sys.argv[1:]), code=None)
    print(result.stderr + result.stdout, end="")
    sys.exit(result.returncode)
