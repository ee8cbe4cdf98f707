#!/usr/bin/env python3
"""Puts one fault into each of some valid documents, and counts the errors reported beside jing's."""

import argparse
import random
import tempfile
from collections import Counter
from pathlib import Path
from xml.dom import minidom

from runners import Jing, run

FAULTS = ["misspelt element", "dropped element", "misspelt attribute", "dropped attribute", "bad value", "stray text"]


def misspell(name, rng):
    at = rng.randrange(name.find(":") + 1, len(name))
    return rng.choice([name[:at] + name[at] + name[at:], name[:at] + "q" + name[at + 1 :], name + "x"])


def damage(document, fault, rng):
    """False if the document has nothing to put this fault in."""
    elements = document.getElementsByTagName("*")
    attributes = [
        (element, name)
        for element in elements
        for name in element.attributes.keys()  # noqa: SIM118 (a NamedNodeMap is no dict)
        if not name.startswith("xmlns")
    ]
    element = rng.choice(elements)
    if fault == "misspelt element":
        element.tagName = misspell(element.tagName, rng)
    elif fault == "dropped element":
        if element is document.documentElement:
            return False
        element.parentNode.removeChild(element)
    elif fault == "stray text":
        element.insertBefore(document.createTextNode("stray text"), rng.choice([*element.childNodes, None]))
    elif not attributes:
        return False
    else:
        element, name = rng.choice(attributes)
        value = element.getAttribute(name)
        element.removeAttribute(name)
        if fault != "dropped attribute":
            element.setAttribute(*((name, value + " ?%") if fault == "bad value" else (misspell(name, rng), value)))
    return True


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("schema")
    parser.add_argument("documents", nargs="+", type=Path)
    parser.add_argument("--count", type=int, default=50)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    rng, work, damaged = random.Random(args.seed), Path(tempfile.mkdtemp(prefix="one-fault-")), []
    while len(damaged) < args.count:
        document, fault = minidom.parse(str(rng.choice(args.documents))), rng.choice(FAULTS)
        if damage(document, fault, rng):
            damaged.append(work / f"{len(damaged)}-{fault.replace(' ', '-')}.xml")
            damaged[-1].write_text(document.documentElement.toxml(), encoding="utf-8")
    _, errors = run(args.binary, [args.schema, *damaged], timeout=600)
    tally = Counter(documents=len(damaged))
    for path, theirs in zip(damaged, Jing().error_counts([], args.schema, damaged)):
        ours = errors[str(path)]
        distinct = [error for error in ours if error["code"] != "dangling-idref"]
        tally.update(
            {
                "invalid": bool(ours),
                "with one error": bool(ours) and len(distinct) <= 1,
                "errors": len(ours),
                "errors of jing": theirs,
            }
        )
        tally["verdicts that differ"] += bool(ours) != bool(theirs)
        if len(distinct) > 1 or bool(ours) != bool(theirs):
            print(path, f"{len(ours)} errors, jing {theirs}")
    print(work, dict(tally))
    return bool(tally["verdicts that differ"])


if __name__ == "__main__":
    raise SystemExit(main())
