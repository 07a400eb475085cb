"""A SLURM of two nodes and a Grid Engine of one, which exist only inside namespaces.

The network is loopback alone. Each node is a namespace of processes, so it can die all at once.
"""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

_INSIDE = "PFGCG_INSIDE_NAMESPACE"
_PACKAGES = "slurm-wlm munge gridengine-master gridengine-exec gridengine-client iproute2"
_HOSTS = "127.0.0.1 head localhost node1 node2\n"
_OWN_PROCESSES = ("--uts", "--pid", "--fork", "--kill-child", "--mount-proc")
# The shell stays as process 1, which has to reap orphans.
_UNDER_A_SHELL = ("sh", "-c", 'hostname "$0"; "$@"; exit $?')
_SLURM = """\
ClusterName=test
SlurmctldHost=head(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={home}/munge.sock
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool-%n
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd-%n.pid
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
AccountingStorageType=accounting_storage/none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
SlurmdTimeout=20
MinJobAge=7200
ReturnToService=2
NodeName=node1 NodeAddr=127.0.0.1 Port=6821 CPUs=1 RealMemory=16000
NodeName=node2 NodeAddr=127.0.0.1 Port=6822 CPUs=1 RealMemory=16000
PartitionName=test Nodes=ALL Default=YES MaxTime=INFINITE State=UP
"""


def enter_namespace() -> None:
    """Start this program again in namespaces of its own. No process outlives it there."""
    if not os.environ.get(_INSIDE):
        tools = ("slurmctld", "munged", "sge_qmaster", "sge_execd", "qsub", "unshare", "ip")
        if missing := [tool for tool in tools if not shutil.which(tool)]:
            sys.exit(
                f"{', '.join(missing)} not found. On Debian or Ubuntu: "
                f"apt-get install --no-install-recommends {_PACKAGES}"
            )
        if os.geteuid():
            sys.exit("Run this as root, which the namespaces and the daemons need.")
        os.environ[_INSIDE] = "1"
        unshare = ("unshare", "--net", *_OWN_PROCESSES, *_UNDER_A_SHELL, "head")
        os.execvp("unshare", [*unshare, sys.executable, *sys.argv])
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        sys.exit("The clusters are started only where loopback is the sole network interface.")
    output("ip", "link", "set", "lo", "up")
    output("ip", "addr", "add", "127.0.0.2/8", "dev", "lo")  # or SLURM resolves no address


def output(*command: str | Path) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def wait_until(condition: Callable[[], object], what: str, seconds: float = 600) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"Waited {seconds} s in vain for {what}."
        time.sleep(0.2)


class Cluster:
    """The daemons run within a `with` block, and keep their files in `home`."""

    def __init__(self, home: Path) -> None:
        self.home = home
        self._daemons: dict[str, subprocess.Popen] = {}
        self._mounts: list[str | Path] = []
        home.mkdir(parents=True)
        (home / "hosts").write_text(_HOSTS)
        self._mount(home / "hosts", "/etc/hosts")

    def __exit__(self, *_: object) -> None:
        for name in list(self._daemons):
            self._kill(name)
        # A folder that the next cluster mounted over could not be deleted.
        output("umount", "--lazy", *self._mounts)

    def _mount(self, source: Path, at: str | Path) -> None:
        output("mount", "--bind", source, at)
        self._mounts.append(at)

    def _start(self, name: str, host: str, *command: str) -> None:
        with (self.home / f"{name}.log").open("a") as log:
            self._daemons[name] = subprocess.Popen(
                ["unshare", *_OWN_PROCESSES, *_UNDER_A_SHELL, host, *command],
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    def _kill(self, name: str) -> None:
        daemon = self._daemons.pop(name)
        daemon.kill()
        daemon.wait()


class Slurm(Cluster):
    name, job_number, cancel = "slurm", "SLURM_JOB_ID", "scancel"

    def __enter__(self) -> "Slurm":
        home = self.home
        for folder in ("etc", "state", "spool-node1", "spool-node2"):
            (home / folder).mkdir()
        (home / "etc/slurm.conf").write_text(_SLURM.format(home=home))
        # Snakemake's job steps drop SLURM_CONF, so the config must be at its usual place.
        self._mount(home / "etc", "/etc/slurm")
        output("mungekey", "--create", "--keyfile", home / "munge.key")
        files = [f"--{kind}-file={home}/munge.{kind}" for kind in ("key", "pid", "seed")]
        self._start("munged", "head", "munged", "-F", f"--socket={home}/munge.sock", *files)
        wait_until((home / "munge.sock").exists, "munge", 60)
        self._start("slurmctld", "head", "slurmctld", "-D")
        self.revive()
        return self

    def kill_node(self, job_environment: dict[str, str]) -> None:
        """The other node is left to finish the study."""
        self._kill(job_environment["SLURMD_NODENAME"])

    def revive(self) -> None:
        for node in {"node1", "node2"} - set(self._daemons):
            self._start(node, node, "slurmd", "-D", "-N", node)
        wait_until(lambda: subprocess.getoutput("sinfo -h -o %T") == "idle", "SLURM's nodes", 120)


class GridEngine(Cluster):
    name, job_number, cancel = "sge", "JOB_ID", "qdel"

    def __enter__(self) -> "GridEngine":
        root, spool = Path("/var/lib/gridengine"), Path("/var/spool/gridengine")
        for folder in ("cell/common", "spool/qmaster/job_scripts", "spool/spooldb", "spool/execd"):
            (self.home / folder).mkdir(parents=True)
        bootstrap = Path("/usr/share/gridengine/default-bootstrap").read_text()
        (self.home / "cell/common/bootstrap").write_text(bootstrap.replace("sgeadmin", "root"))
        (self.home / "cell/common/act_qmaster").write_text("head\n")
        (root / "default").mkdir(exist_ok=True)
        self._mount(self.home / "cell", root / "default")
        self._mount(self.home / "spool", spool)
        initialise = "/usr/share/gridengine/scripts/init_cluster"
        output(initialise, root, "default", spool / "spooldb", "root")
        self._start("qmaster", "head", "env", "SGE_ND=1", "sge_qmaster")
        wait_until(lambda: not subprocess.getstatusoutput("qconf -sh")[0], "Grid Engine", 60)
        output("qconf", "-as", "head")
        self._configure("-Mconf", "global", "-sconf", min_uid=0, min_gid=0, load_report_time=5)
        self._configure("-Msconf", "scheduler", "-ssconf", schedule_interval="0:0:2")
        self._add_parallel_environment()
        queue = {"qname": "all.q", "hostlist": "head", "pe_list": "smp", "slots": 2}
        self._configure("-Aq", "queue", "-sq", load_thresholds="NONE", **queue)
        self.revive()
        return self

    def kill_node(self, job_environment: dict[str, str]) -> None:
        """The only node starts again, as after a power cut."""
        self._kill("execd")
        time.sleep(2)
        self.revive()

    def revive(self) -> None:
        if "execd" not in self._daemons:
            self._start("execd", "head", "env", "SGE_ND=1", "sge_execd")

    def _configure(self, action: str, name: str, show: str, **changes: object) -> None:
        text = output("qconf", show)
        for key, value in changes.items():
            text = re.sub(rf"^{key} .*", f"{key} {value}", text, flags=re.MULTILINE)
        (self.home / name).write_text(text)
        output("qconf", action, self.home / name)

    def _add_parallel_environment(self) -> None:
        unset = ("user_lists", "xuser_lists", "start_proc_args", "stop_proc_args")
        off = ("control_slaves", "job_is_first_task", "accounting_summary")
        settings = {"pe_name": "smp", "slots": 2, "allocation_rule": "$pe_slots"}
        settings |= dict.fromkeys((*unset, "qsort_args"), "NONE") | dict.fromkeys(off, "FALSE")
        lines = [f"{key} {value}\n" for key, value in settings.items()]
        (self.home / "smp").write_text("".join(lines) + "urgency_slots min\n")
        output("qconf", "-Ap", self.home / "smp")
