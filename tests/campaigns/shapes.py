#!/usr/bin/env python3
"""Generates schemas of many shapes with valid documents, and compares our CPU time and verdict with xmllint's.

A shape nests interleaves, attributes, choices, repetitions and counts in each other, over 5 to 200 names.
The exit code is 1 if we reject a document, or if xmllint accepts one in less time. Use an optimised binary.
"""

import argparse
import os
import random
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

# The content of an element or attribute, and a value for it.
DATATYPES = [
    ("<text/>", "some text"),
    ('<data type="int"/>', "42"),
    ("<choice><value>yes</value><value>no</value></choice>", "no"),
    ('<data type="string"><param name="pattern">[a-z ]{1,4000}</param></data>', "a few words"),
]
NAMESPACES = 'xmlns="http://relaxng.org/ns/structure/1.0" datatypeLibrary="http://www.w3.org/2001/XMLSchema-datatypes"'
SYMBOLS = {"interleave": "&", "group": ",", "choice": "|", "optional": "?", "zeroOrMore": "*", "oneOrMore": "+"}


@dataclass
class Pattern:
    """A RELAX NG pattern. `kind` is the name of its element in the XML syntax."""

    kind: str
    parts: list = field(default_factory=list)
    name: str = ""
    datatype: tuple = DATATYPES[0]

    def __str__(self):
        if self.name:
            return f'<{self.kind} name="{self.name}">{self.datatype[0]}</{self.kind}>'
        return f"<{self.kind}>{''.join(map(str, self.parts))}</{self.kind}>"

    def outline(self):
        """A short description, which lists only the first three parts of each pattern."""
        if self.name:
            return "@" if self.kind == "attribute" else "e"
        parts = [part.outline() for part in self.parts[:3]]
        if self.kind == "mixed":
            return f"mixed{{{parts[0]}}}"
        if self.kind in ("optional", "zeroOrMore", "oneOrMore"):
            return parts[0] + SYMBOLS[self.kind]
        if len(self.parts) > 3:
            parts.append(f"..{len(self.parts)}")
        return f"({SYMBOLS[self.kind].join(parts)})"


class Shapes:
    """Makes one random pattern for the content of a record."""

    def __init__(self, rng):
        self.rng = rng
        self.datatypes = DATATYPES if rng.random() < 0.3 else DATATYPES[:1]
        # How the members of a wide pattern occur. A shape uses only a few of the ways.
        self.counts = rng.sample(["", "optional", "optional", "zeroOrMore", "oneOrMore"], rng.randint(1, 3))

    def record(self):
        names = list(range(round(5 * 40 ** self.rng.random())))
        if self.rng.random() < 0.3:
            self.rng.shuffle(names)
        depth = self.rng.randint(0, 3)
        kind = self.rng.random()
        if kind < 0.25:
            return self.attributes(names, depth)
        if kind < 0.4:
            return Pattern("group", [self.attributes(names, depth), self.children(names, depth)])
        return self.children(names, depth)

    def leaf(self, kind, number):
        return Pattern(kind, name=f"{kind[0]}{number}", datatype=self.datatypes[number % len(self.datatypes)])

    def counted(self, pattern, counts):
        count = self.rng.choice(counts)
        return Pattern(count, [pattern]) if count else pattern

    def split(self, names, count):
        """Cuts `names` into at most `count` lists that are not empty."""
        cuts = sorted(self.rng.sample(range(1, len(names)), min(count, len(names)) - 1))
        return [names[start:end] for start, end in zip([0, *cuts], [*cuts, len(names)], strict=True)]

    def members(self, kind, names):
        """One small pattern for each name, or for each two or three names."""
        size = self.rng.choice([1, 1, 1, 2, 3])
        counts = self.counts if kind == "element" else [count and "optional" for count in self.counts]
        members = []
        for start in range(0, len(names), size):
            leaves = [self.leaf(kind, number) for number in names[start : start + size]]
            member = leaves[0] if len(leaves) == 1 else Pattern(self.rng.choice(["group", "choice"]), leaves)
            members.append(self.counted(member, counts))
        return members

    def attributes(self, names, depth):
        if depth == 0 or len(names) < 3:
            return Pattern(self.rng.choice(["group", "interleave"]), self.members("attribute", names))
        kind = self.rng.choice(["group", "choice", "alike", "optional"])
        if kind == "optional":
            return Pattern(kind, [self.attributes(names, depth - 1)])
        if kind == "alike":
            count = self.rng.randint(2, min(6, len(names) - 1))
            shared = self.attributes(names[count:], depth - 1)
            return Pattern("choice", [Pattern("group", [shared, self.leaf("attribute", own)]) for own in names[:count]])
        return Pattern(kind, [self.attributes(part, depth - 1) for part in self.split(names, self.rng.randint(2, 6))])

    def children(self, names, depth, may_have_text=True):
        """7.4: the operands of an interleave share no name, and at most one of them has text."""
        if depth == 0 or len(names) < 3:
            return self.flat_children(names)
        kind = self.rng.choice(["interleave", "group", "choice", "alike", "counted", "counted", "mixed", "tail"])
        if kind == "counted" or (kind == "mixed" and not may_have_text):
            body = self.children(names, depth - 1, may_have_text)
            return self.counted(body, ["optional", "zeroOrMore", "oneOrMore"])
        if kind == "mixed":
            return Pattern(kind, [self.children(names, depth - 1, may_have_text=False)])
        if kind == "tail":
            tail = self.counted(self.leaf("element", self.rng.choice(names[:2])), self.counts)
            return Pattern("group", [self.children(names[1:], depth - 1, may_have_text), tail])
        if kind == "alike":
            count = self.rng.randint(2, min(self.rng.choice([3, 20]), len(names) - 1))
            shared = self.children(names[count:], depth - 1, may_have_text)
            operator = self.rng.choice(["interleave", "group"])
            return Pattern("choice", [Pattern(operator, [shared, self.leaf("element", own)]) for own in names[:count]])
        parts = []
        for part in self.split(names, self.rng.randint(2, 8)):
            parts.append(self.children(part, depth - 1, may_have_text))
            may_have_text = may_have_text and kind != "interleave"
        return Pattern(kind, parts)

    def flat_children(self, names):
        kind = self.rng.choice(["interleave"] * 5 + ["group", "choice", "copies"])
        if kind == "copies":
            return Pattern("group", [Pattern("optional", [self.leaf("element", names[0])])] * len(names))
        return Pattern(kind, self.members("element", names))


def draw(pattern, rng, density, attributes):
    """Returns random children that match `pattern`, and appends its attributes to `attributes`."""
    kind = pattern.kind
    if kind == "attribute":
        attributes.append(f' {pattern.name}="{pattern.datatype[1]}"')
        return []
    if kind == "element":
        return [f"<{pattern.name}>{pattern.datatype[1]}</{pattern.name}>"]
    if kind == "choice":
        return draw(rng.choice(pattern.parts), rng, density, attributes)
    if kind in ("optional", "zeroOrMore") and rng.random() > density:
        return []
    count = rng.choice([1, 1, 2, 3]) if kind in ("zeroOrMore", "oneOrMore") else 1
    parts = [draw(part, rng, density, attributes) for part in pattern.parts * count]
    if kind == "mixed":
        return [child + rng.choice(["", " text "]) for child in parts[0]]
    turns = [iterator for part in parts for iterator in [iter(part)] * len(part)]
    if kind == "interleave":
        rng.shuffle(turns)
    return [next(iterator) for iterator in turns]


def write_case(seed, size, folder):
    """Writes the schema and the document for `seed`, and returns the pattern of a record."""
    rng = random.Random(seed)
    record = Shapes(rng).record()
    schema = f'<element name="r" {NAMESPACES}><zeroOrMore><element name="x">{record}</element></zeroOrMore></element>'
    (folder / "schema.rng").write_text(schema)
    density = rng.choice([0.2, 0.5, 0.5, 0.9])
    lines = []
    while size > 0:
        attributes = []
        children = draw(record, rng, density, attributes)
        rng.shuffle(attributes)
        lines.append(f"<x{''.join(attributes)}>{''.join(children)}</x>\n")
        size -= len(lines[-1])
    (folder / "document.xml").write_text(f"<r>\n{''.join(lines)}</r>\n")
    return record


def measure(command, folder, timeout):
    """The exit code, or None after `timeout` seconds of CPU time, and the CPU time in seconds."""
    process = subprocess.Popen(
        [*command, "schema.rng", "document.xml"],
        cwd=folder,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.setitimer(signal.ITIMER_PROF, timeout),  # noqa: PLW1509 (there are no threads)
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    return (None if process.returncode == -signal.SIGPROF else process.returncode), usage.ru_utime + usage.ru_stime


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary", type=Path)
    parser.add_argument("--shapes", type=int, default=500)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--kilobytes", type=int, default=2000, help="the size of each document")
    parser.add_argument("--timeout", type=float, default=1, help="seconds of CPU time for xmllint")
    parser.add_argument("--keep", type=Path, help="copy the failing cases into this directory")
    parser.add_argument("--verbose", action="store_true", help="print every shape")
    options = parser.parse_args()
    ours = [str(options.binary.resolve()), "-j1"]
    theirs = ["xmllint", "--noout", "--relaxng"]

    failures = 0
    ratios = []
    for seed in range(options.first_seed, options.first_seed + options.shapes):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            record = write_case(seed, options.kilobytes * 1000, folder)
            our_code, our_time = measure(ours, folder, 30)
            their_code, their_time = measure(theirs, folder, max(options.timeout, our_time))
            if their_code == 0 and their_time < our_time:
                # Once more, since a busy machine can slow one run down.
                our_time = min(our_time, measure(ours, folder, 30)[1])
            if their_code == 0:
                ratios.append(their_time / our_time)
            has_failed = our_code != 0 or (their_code == 0 and their_time < our_time)
            if has_failed or options.verbose:
                verdicts = {0: "valid", None: "timeout"}
                print(
                    f"{'FAILED' if has_failed else 'ok'} seed {seed}: "
                    f"ours {our_time * 1000:.0f} ms ({verdicts.get(our_code, f'exit {our_code}')}), "
                    f"xmllint {their_time * 1000:.0f} ms ({verdicts.get(their_code, 'wrong')}): {record.outline()[:120]}",
                    flush=True,
                )
            failures += has_failed
            if has_failed and options.keep:
                shutil.copytree(folder, options.keep / str(seed), dirs_exist_ok=True)

    print(f"{options.shapes} shapes, {failures} failed. xmllint was right in time on {len(ratios)}.")
    if ratios:
        print(
            f"On those it took {min(ratios):.2f} times our time at least, and {statistics.median(ratios):.1f} typically."
        )
    sys.exit(1 if failures else 0)


if __name__ == "__main__":
    main()
