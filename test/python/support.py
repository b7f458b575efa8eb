"""Starts real nodes and scripts. Each is killed when its test or class ends."""

import os
import re
import subprocess
import sys
import tempfile
import time
import unittest
from pathlib import Path

import dsshost

REPOSITORY = Path(__file__).resolve().parents[2]
RIG = ["--services", str(REPOSITORY / "test/python/rig.js"), "--contract", "urn:test:rig"]
PATIENCE = 45


def launch(clean_up, command, **options):
    process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options)
    clean_up(lambda: (process.kill(), process.communicate()))
    return process


def scratch(clean_up):
    folder = tempfile.TemporaryDirectory()
    clean_up(folder.cleanup)
    return Path(folder.name)


def start_node(clean_up, *arguments, port=0):
    """Returns the process and its URL."""
    command = [os.environ.get("NODE", "node"), str(REPOSITORY / "bin/dsshost.js"), "--port", str(port), *arguments]
    process = launch(clean_up, command, cwd=scratch(clean_up))
    for line in process.stdout:
        if ready := re.search(r"ready.* (https?:\S+)", line):
            return process, ready[1]
    raise AssertionError("The node did not start")


def start_script(clean_up, code):
    """Returns once the script has printed a line."""
    process = launch(
        clean_up, [sys.executable, "-u", "-c", f"import dsshost, math, sys, time\nsys.stderr = sys.stdout\n{code}"]
    )
    assert process.stdout.readline(), "The script ended"
    return process


def eventually(check):
    deadline = time.monotonic() + PATIENCE
    while not check():
        assert time.monotonic() < deadline, "It did not happen"
        time.sleep(0.02)


class Case(unittest.TestCase):
    def fault(self, subcode, function, *arguments, **keywords):
        with self.assertRaises(dsshost.Fault) as caught:
            function(*arguments, **keywords)
        self.assertEqual(caught.exception.subcode, subcode, caught.exception.reason)
        return caught.exception

    def connect(self, url, **options):
        node = dsshost.connect(url, **options)
        self.addCleanup(node.close)
        return node
