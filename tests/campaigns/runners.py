"""Runs rng-validate and jing on a schema and many documents."""

import json
import subprocess
from collections import defaultdict
from pathlib import Path

JING_JAR = "/usr/share/java/jing.jar"


class Jing:
    """One JVM for a whole campaign. Needs Debian's `jing` and `default-jdk-headless`."""

    def __init__(self):
        command = ["java", "-cp", JING_JAR, str(Path(__file__).with_name("JingBatch.java"))]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, encoding="utf-8")

    def error_counts(self, flags, schema, documents):
        """The number of errors in each document, or None if the schema is incorrect."""
        print(" ".join(flags), schema, *documents, sep="\t", file=self.process.stdin, flush=True)
        in_schema, *counts = map(int, self.process.stdout.readline().split())
        return None if in_schema else counts


def run(binary, arguments, timeout=60):
    """The exit code, and the errors by file."""
    done = subprocess.run(
        [binary, "--format", "json", *map(str, arguments)], check=False, capture_output=True, timeout=timeout
    )
    if done.stderr or done.returncode not in (0, 1, 2):
        raise RuntimeError(f"exit {done.returncode}: {done.stderr.decode(errors='replace')[:400]}")
    errors = defaultdict(list)
    for diagnostic in map(json.loads, done.stdout.splitlines()):
        if diagnostic["severity"] != "warning":
            errors[diagnostic["file"]].append(diagnostic)
    return done.returncode, errors
