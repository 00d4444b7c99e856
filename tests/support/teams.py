"""Processes that run one command after another, so that many tests pay for one start.

This module is also the program that they run.
"""

import contextlib
import io
import json
import os
import subprocess
import sys
import tempfile
import threading
import time

from tests.support.files import ROOT
from tests.support.processes import ENVIRONMENT, MOST_SECONDS, command
from tests.support.stages import coarsen_maps

# Tells an answer from what libraries print.
ANSWER = "The team's answer: "


class Teams:
    """One team for each number of ranks, started when it is first needed."""

    def __init__(self):
        self._teams = {}

    def run(self, arguments, folder, ranks):
        """Run the command line in a folder, and return its status and what all ranks printed."""
        if ranks not in self._teams or not self._teams[ranks].is_alive:
            self._teams[ranks] = Team(ranks)
        return self._teams[ranks].run([str(each) for each in arguments], folder)

    def close(self):
        for team in self._teams.values():
            team.close()


class Team:
    def __init__(self, ranks):
        self._errors = tempfile.TemporaryFile("w+")  # noqa: SIM115
        self._process = subprocess.Popen(
            command("-m", "tests.support.teams", ranks=ranks),
            env=ENVIRONMENT,
            cwd=ROOT,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            text=True,
        )

    @property
    def is_alive(self):
        return self._process.poll() is None

    def run(self, arguments, folder):
        print(json.dumps([arguments, str(folder)]), file=self._process.stdin, flush=True)
        with self._time_limit():
            for line in self._process.stdout:
                _, is_answer, answer = line.partition(ANSWER)
                if is_answer:
                    return subprocess.CompletedProcess(arguments, *json.loads(answer))
            self._process.wait()
        self._errors.seek(0)
        raise ChildProcessError(f"status {self._process.returncode}:\n{self._errors.read()}")

    def close(self):
        with self._time_limit():
            self._process.communicate()
        self._errors.close()

    @contextlib.contextmanager
    def _time_limit(self):
        timer = threading.Timer(MOST_SECONDS, self._process.terminate)
        timer.start()
        try:
            yield
        finally:
            timer.cancel()


class Transcript(io.StringIO):
    """Passes its text on at once, since a rank that fails alone aborts before it can answer."""

    def write(self, text):
        sys.__stderr__.write(text)
        return super().write(text)


def serve():
    from mpi4py import MPI

    world = MPI.COMM_WORLD
    coarsen_maps()
    while request := next_request(world):
        outcomes = world.gather(run_command(*json.loads(request)))
        if world.rank == 0:
            statuses, outputs, errors = zip(*outcomes, strict=True)
            answer = [max(statuses), "".join(outputs), "".join(errors)]
            print(ANSWER + json.dumps(answer), flush=True)


def next_request(world):
    request = sys.stdin.readline() if world.rank == 0 else None
    # MPI waits by spinning, which would take a core from the other tests.
    arrival = world.Ibarrier()
    while not arrival.Test():
        time.sleep(0.02)
    return world.bcast(request)


def run_command(arguments, folder):
    from perthoed.cli import main

    output = Transcript()
    errors = Transcript()
    status = 0
    os.chdir(folder)
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(errors):
        try:
            main(arguments)
        except SystemExit as ending:
            status = ending.code
    return status, output.getvalue(), errors.getvalue()


if __name__ == "__main__":
    serve()
