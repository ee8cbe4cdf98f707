#!/usr/bin/env python3
"""Compares verdicts with jing's on random schemas, correct or not, and documents drawn from them."""

import argparse
import random
import shutil
import tempfile
from collections import Counter
from pathlib import Path
from xml.sax.saxutils import escape, quoteattr

from runners import Jing, run

NAMES = ["a", "b", "c", "p:a", "p:b"]
TYPES = {
    "token": ["x", " x ", "x y", ""],
    "string": ["x", " x", ""],
    "NCName": ["x", "y", "1x", "p:a"],
    "QName": ["a", "p:a", "q:a"],
    "boolean": ["true", "1", "0", "yes"],
    "integer": ["1", "+01", "-0", "0", "12", "1.0"],
    "decimal": ["1", "1.0", ".5", "0.50", "12.", "1e1"],
    "double": ["1", "1e0", "NaN", "-INF", "0", "-0", "12"],
    "date": ["2000-02-29", "1900-02-29", "2000-03-01Z", "2000-03-01+00:00", "2000-03-01-11:00"],
    "dateTime": ["2000-01-01T12:00:00Z", "2000-01-01T13:00:00+01:00", "2000-01-01T12:00:00", "2000-01-03T00:00:00.5"],
    "duration": ["P1D", "P1M", "P30D", "-P1D", "PT1.5S", "P"],
    "hexBinary": ["0a", "0A", "0", ""],
    "NMTOKENS": ["x", "x y", " x  y ", ""],
}
PARAMETERS = ["pattern", "length", "minLength", "maxLength", "totalDigits", "fractionDigits"]
BOUNDS = ["minInclusive", "maxInclusive", "minExclusive", "maxExclusive"]
WORDS = sorted({word for words in TYPES.values() for word in words})


def tag(kind, *children, **attributes):
    return {"kind": kind, "children": list(children), "attributes": attributes}


def serialize(node):
    if isinstance(node, str):
        return escape(node)
    attributes = "".join(f" {name}={quoteattr(value)}" for name, value in node["attributes"].items())
    return f"<{node['kind']}{attributes}>{''.join(map(serialize, node['children']))}</{node['kind']}>"


class Case:
    def __init__(self, rng):
        self.rng = rng
        self.defines = {name: self.element(2) if rng.random() < 0.7 else self.pattern(2) for name in ("d0", "d1")}
        self.start = self.element(3) if rng.random() < 0.93 else self.pattern(2)

    def schema(self):
        parts = [tag("start", self.start), *(tag("define", body, name=name) for name, body in self.defines.items())]
        if self.rng.random() < 0.05:
            combine = self.rng.choice([{}, {"combine": "choice"}, {"combine": "interleave"}])
            parts.append(tag("define", self.pattern(1), name="d0", **combine))
        namespaces = {"xmlns": "http://relaxng.org/ns/structure/1.0", "xmlns:p": "urn:p"}
        return serialize(
            tag("grammar", *parts, datatypeLibrary="http://www.w3.org/2001/XMLSchema-datatypes", **namespaces)
        )

    def name_class(self, depth=2):
        kind = self.rng.choices(["name", "choice", "anyName", "nsName"], [12, depth, 1, 1])[0]
        if kind == "name":
            return tag(kind, self.rng.choice(NAMES))
        if kind == "choice":
            return tag(kind, self.name_class(depth - 1), self.name_class(depth - 1))
        excepted = [tag("except", self.name_class(depth - 1))] if depth and self.rng.random() < 0.6 else []
        return tag(kind, *excepted, **({"ns": self.rng.choice(["", "urn:p"])} if kind == "nsName" else {}))

    def element(self, depth):
        return tag("element", self.name_class(), self.data(1) if self.rng.random() < 0.25 else self.pattern(depth))

    def data(self, depth):
        rng, name = self.rng, self.rng.choice(list(TYPES))
        kind = rng.choices(["data", "value", "choice", "list"], [5, 3, depth * 2, depth])[0]
        if kind == "value":
            return tag(kind, rng.choice(TYPES[name][:3]), type=name)
        if kind == "choice":
            return tag(kind, self.data(depth - 1), self.data(depth - 1))
        if kind == "list":
            return tag(kind, *(tag(rng.choice(["group", "optional", "oneOrMore"]), self.data(0)) for _ in range(2)))
        children = []
        # Bounds first: jing, unlike XSD, holds a bound to the other parameters before it.
        for parameter in sorted(
            rng.sample(PARAMETERS + BOUNDS, rng.choice([0, 0, 0, 0, 1, 1, 2])), key=PARAMETERS.__contains__
        ):
            values = {"pattern": ["[a-x]+", r"\d*", ".{1,3}"]}.get(
                parameter, TYPES[name] if parameter in BOUNDS else "012"
            )
            # jing refuses lengths on QName, which XSD allows, and crashes on those of dates.
            if not (name in ("QName", "date", "dateTime", "duration") and "ength" in parameter):
                children.append(tag("param", rng.choice(values), name=parameter))
        if depth and rng.random() < 0.2:
            children.append(tag("except", self.data(depth - 1)))
        return tag(kind, *children, type=name)

    def pattern(self, depth):
        rng = self.rng
        leaves = {"element": 6, "ref": 4, "attribute": 4, "text": 2, "empty": 2, "data": 0.5, "notAllowed": 0.4}
        inner = {
            "group": 6,
            "choice": 6,
            "interleave": 4,
            "optional": 5,
            "zeroOrMore": 4,
            "oneOrMore": 3,
            "mixed": 1,
            "list": 0.2,
        }
        weights = {**leaves, **inner} if depth > 0 else leaves
        kind = rng.choices(list(weights), list(weights.values()))[0]
        if kind == "element":
            return self.element(depth - 1) if depth > -2 else tag("empty")
        if kind == "ref":
            return tag(kind, name=rng.choices(["d0", "d1", "d2"], [50, 50, 1])[0])
        if kind == "attribute":
            return tag(kind, self.name_class(), *rng.choices([[], [self.data(1)], [self.pattern(0)]], [8, 10, 1])[0])
        if kind == "data":
            return self.data(1)
        count = 0 if kind in leaves else rng.choice([2, 2, 3]) if kind in ("group", "choice", "interleave") else 1
        return tag(kind, *(self.pattern(depth - 1) for _ in range(count)))

    def draw(self, node, fuel):
        """Attributes (as pairs), texts and elements that are likely to match `node`."""
        rng, kind, children = self.rng, node["kind"], node["children"]
        if fuel == 0:
            return []
        drawn = lambda nodes: [item for child in nodes for item in self.draw(child, fuel - 1)]
        if kind in ("element", "attribute"):
            name = children[0]["children"][0] if children[0]["kind"] == "name" else rng.choice(NAMES + ["z", "p:z"])
            items = drawn(children[1:])
            if kind == "attribute":
                return [(name, "".join(item for item in items if isinstance(item, str)))]
            attributes = dict(item for item in items if isinstance(item, tuple))
            return [tag(name, *(item for item in items if not isinstance(item, tuple)), **attributes)]
        if kind == "ref":
            return drawn([self.defines.get(node["attributes"]["name"], tag("empty"))])
        if kind in ("data", "value"):
            exact = kind == "value" and rng.random() < 0.6
            return [children[0] if exact else rng.choice(TYPES[node["attributes"]["type"]])]
        if kind == "list":
            return [" ".join(item for item in drawn(children) if isinstance(item, str))]
        if kind == "text":
            return [rng.choice(WORDS)]
        if kind == "choice":
            return drawn([rng.choice(children)])
        if kind in ("interleave", "mixed"):
            queues = [drawn([child]) for child in children] + [["m"]] * (kind == "mixed")
            turns = [queue for queue in queues for _ in queue]
            return [queue.pop(0) for queue in rng.sample(turns, len(turns))]
        times = {"optional": (0, 1), "zeroOrMore": (0, 2), "oneOrMore": (1, 3)}.get(kind, (1, 1))
        return drawn(children * rng.randint(*times))

    def document(self):
        rng = self.rng
        root = target = next((item for item in self.draw(self.start, 12) if isinstance(item, dict)), tag("a"))
        while (inner := [child for child in target["children"] if isinstance(child, dict)]) and rng.random() < 0.5:
            target = rng.choice(inner)
        children, fault = target["children"], rng.randrange(12)
        if fault == 0:
            children.insert(rng.randint(0, len(children)), rng.choice([tag(rng.choice(NAMES)), rng.choice(WORDS), " "]))
        elif fault == 1 and children:
            children.pop(rng.randrange(len(children)))
        elif fault == 2:
            rng.shuffle(children)
        elif fault == 3:
            target["attributes"][rng.choice(NAMES)] = rng.choice(WORDS)
        root["attributes"]["xmlns:p"] = "urn:p"
        return serialize(root)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("--schemas", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--feasible", action="store_true")
    args = parser.parse_args()
    jing, tally, work = Jing(), Counter(), Path(tempfile.mkdtemp(prefix="differential-"))
    flags = ["-i", *["-f"] * args.feasible]
    for seed in range(args.seed, args.seed + args.schemas):
        case, folder = Case(random.Random(seed)), work / str(seed)
        folder.mkdir()
        schema, documents = folder / "s.rng", [folder / f"{index}.xml" for index in range(8)]
        schema.write_text(case.schema())
        for document in documents:
            document.write_text(case.document())
        theirs = jing.error_counts(flags, schema, documents)
        code, errors = run(args.binary, [*flags, schema, *documents])
        if theirs is None or code == 2:
            tally["incorrect schemas"] += 1
            differing = [] if theirs is None and code == 2 else [schema]
        else:
            tally.update("invalid documents" if count else "valid documents" for count in theirs)
            differing = [path for path, count in zip(documents, theirs) if bool(count) != (str(path) in errors)]
        for path in differing:
            tally["disagreements"] += 1
            print(
                path,
                "refused only here: " + errors[str(path)][0]["message"]
                if str(path) in errors
                else "refused only by jing",
            )
        if not differing:
            shutil.rmtree(folder)
    print(dict(tally))
    return bool(tally["disagreements"])


if __name__ == "__main__":
    raise SystemExit(main())
