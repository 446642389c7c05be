"""Not Windows itself: portcal's own modules are shown a standard library without POSIX's names."""

import subprocess
import sys

import pytest

PROGRAM = """
import builtins, importlib, os, pkgutil, signal, sys, types

MODULES = {"fcntl", "grp", "pty", "pwd", "resource", "termios", "tty"}
HIDDEN = {
    os: "chown fchmod fdatasync fork getegid geteuid getgid getloadavg getpgid getuid killpg "
    "mkfifo nice O_DIRECTORY O_NOFOLLOW O_NONBLOCK pread register_at_fork sched_getaffinity "
    "setsid statvfs sysconf uname",
    signal: "alarm pthread_kill pthread_sigmask setitimer SIGALRM SIGHUP SIGKILL SIGPIPE SIGQUIT",
}
shown = {
    module.__name__: types.SimpleNamespace(
        **{key: value for key, value in vars(module).items() if key not in names.split()}
    )
    for module, names in HIDDEN.items()
}
shown["os"].name = "nt"
usual = builtins.__import__


def as_on_windows(name, scope=None, *arguments, **options):
    if isinstance(scope, dict) and str(scope.get("__name__")).startswith("portcal"):
        if name in MODULES:
            raise ModuleNotFoundError(name)
        if name in shown:
            return shown[name]
    return usual(name, scope, *arguments, **options)


builtins.__import__ = as_on_windows
import portcal, portcal.cli

for module in pkgutil.walk_packages(portcal.__path__, "portcal."):
    if not module.name.endswith(("__main__", ".gce", ".gateway", ".kubernetes")):
        importlib.import_module(module.name)
assert sys.modules["portcal.cli.interrupts"].signal is shown["signal"]
list(sys.modules["portcal.kernels.runtime.cache"]._folders())
portcal.cli.main()
"""


@pytest.mark.slow
def test_every_module_imports_and_a_study_runs(store):
    line = [sys.executable, "-c", PROGRAM, "run", "quick", store, "--replicates", "2000"]
    done = subprocess.run(line, capture_output=True, text=True)
    assert done.returncode == 0 and "Finished" in done.stdout, done.stderr
