"""A private SLURM of one node, on loopback, with no accounting."""

import getpass
import os
import shutil
import socket
import subprocess
import time
from contextlib import ExitStack

PATH = os.pathsep.join([os.environ["PATH"], "/usr/sbin"])
INSTALLED = all(
    shutil.which(each, path=PATH) for each in ("sbatch", "slurmctld", "slurmd", "munged")
)

SETTINGS = """
ClusterName=tests
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={home}/munge.socket,cred_expire=5
StateSaveLocation={home}
SlurmdSpoolDir={home}
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MessageTimeout=2
KillWait=2
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=4000
PartitionName=main Nodes=localhost Default=YES State=UP
"""


def until(condition, seconds=60):
    """What the condition gives, once that is true."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.1)
    return found


class Cluster:
    def __init__(self, home):
        self.home, self.daemons = home, {}
        with ExitStack() as stack:
            servers = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in "ab"]
            ports = [each.getsockname()[1] for each in servers]
        self.settings = home / "slurm.conf"
        self.settings.write_text(SETTINGS.format(home=home, ports=ports, user=getpass.getuser()))
        (home / "munge.key").write_bytes(os.urandom(64))
        (home / "munge.key").chmod(0o600)
        self.environment = os.environ | {"SLURM_CONF": str(self.settings), "PATH": PATH}

    def open(self):
        files = (f"--{kind}-file={self.home}/munge.{kind}" for kind in ("key", "pid", "seed"))
        self.start(
            "munged", "--foreground", "--force", f"--socket={self.home}/munge.socket", *files
        )
        until((self.home / "munge.socket").exists)
        self.start("slurmctld", "-D")
        self.start("slurmd", "-D", "-N", "localhost")
        until(lambda: self("sinfo", "--noheader", "--format=%T") == ["idle"])

    def close(self):
        try:
            self.clear()
        finally:
            for name in reversed(list(self.daemons)):
                self.stop(name)

    def clear(self):
        self("scancel", "--partition=main")
        until(lambda: not self.jobs("pending,running,completing"))

    def start(self, name, *options):
        with (self.home / f"{name}.log").open("a") as log:
            streams = {"stdout": log, "stderr": log, "env": self.environment}
            self.daemons[name] = subprocess.Popen([name, *options], **streams)

    def stop(self, name):
        self.daemons[name].terminate()
        self.daemons.pop(name).wait(30)

    def jobs(self, states="all"):
        return self("squeue", "--noheader", f"--states={states}", "--format=%i")

    def __call__(self, *argv):
        """The words that a command prints."""
        options = {"env": self.environment, "capture_output": True, "text": True}
        return subprocess.run(argv, check=False, **options).stdout.split()
