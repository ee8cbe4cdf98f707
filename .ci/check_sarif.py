"""Checks the SARIF of several kinds of run against the format's JSON schema.

Usage: check_sarif.py BINARY SCHEMA, from the root of the project.
"""

import json
import subprocess
import sys
from pathlib import Path

import jsonschema

# The arguments, and whether they give any result.
RUNS = [
    ("examples/library.rng examples/library.xml", False),
    ("examples/library.rng examples/broken.xml README.md missing.xml", True),
    ("examples/broken.xml", True),
    ("urn:missing", True),
]

binary, schema = sys.argv[1], json.loads(Path(sys.argv[2]).read_text())
for arguments, has_results in RUNS:
    command = [binary, "--format", "sarif", *arguments.split()]
    log = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)
    jsonschema.validate(log, schema)
    assert bool(log["runs"][0]["results"]) == has_results, arguments
print(f"{len(RUNS)} SARIF logs fit the schema")
