#!/usr/bin/env python3
"""A seeded mutator for the parsers. It looks for panics, hangs and broken reports.

For XML and DTDs it also compares with expat, and for dates and patterns with plain Python.
"""

import argparse
import calendar
import random
import re
import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from xml.parsers import expat
from xml.sax.saxutils import escape, quoteattr

from runners import run

BATCH = 400
ANYTHING = "start = any\nany = element * { (attribute * { text } | text | any)* }"
SEEDS = {
    "xpath": [
        "for $b in //b[@n = current()/a/@n][1], $c in $b/(preceding::* | ../@*) return name($c) || count($b/text())",
        "some $x in (1 to 3, 2.5e0, -0.1) satisfies $x idiv 2 * . mod 7 ge round-half-to-even($x, -1) (: c :)",
        "let $d := xs:date('2000-02-29') return string(adjust-date-to-timezone($d + xs:yearMonthDuration('P1Y') * 1.5))",
        "replace(substring('aéb', 2, 9), '(.)\\1|\\p{L}+?$', '$1', 'im') => tokenize('[a-c-[b]]') => string-join('''')",
        "if (a/*:b[last()] instance of element(b)+) then Q{}a castable as xs:QName? else format-number(1, '#,0.0%')",
        "(a ! path(.), distinct-values(subsequence(//@*, 0, 2)), max(//b ! string-length()))[position() != 2]",
        "format-dateTime(current-dateTime(), '[[[FNn,3-3] [D1o] [MI] [Y#,##0,2-4] [h].[f0#,*-2][P] [z0:00t]]] [Ww]')",
        "format-integer(-1234, '#,##1;o(-x)') || format-integer(90, 'Ww;o') || format-integer(28, 'a', 'en')",
        "analyze-string(parse-xml('<a>b<c/>na</a>'), '(b|(n))(a?)')//*:group/@nr, unparsed-text-available('x')",
        "(//namespace::* | //@*)/(following::node(), ancestor-or-self::namespace-node(), ..)[1] ! path(.)",
        "Q{http://exslt.org/regular-expressions}match(., '(?i)(?<!a|bc)\\b(?P<n>[]\\w-]{,2})(?=\\x41?)', 'g')",
        "Q{http://exslt.org/strings}replace(Q{http://exslt.org/strings}align('é', '---', 'center'), //b, //@n)",
        "map:merge((map { 'a': [1, (2, 3)], 1.5: //b }, map:entry(1, ())), map { 'duplicates': 'combine' })?a?*[2] = [3]",
        "array { //b } => array:put(1, [0]) => array:subarray(1, 2) => array:insert-before(3, 4) => array:remove(2) = 4",
        "fold-left(1 to 3, map {}, function($m as map(xs:integer, item()*), $i) as map(*) { map:put($m, $i, $m) })(2)?1",
        "let $f := concat(?, '-', ?) return for-each-pair(sort(//b, (), string#1), array:sort([2, 1])?*, $f) => $f(1)",
        "apply(filter#2, [//b ! name#0, function($f) { $f() = 'b' }]) instance of (function() as xs:string?)+",
        r"""map:find(parse-json('{"a": [1e2, null, "\ud83d\ude00\b"]}', map { 'escape': true() }), 'a')?1?3""",
        "format-date(xs:date('2000-02-29'), '[Dwo] [MI] [W]') || format-time(xs:time('12:00:00Z'), '[H01][z]')",
        "math:pow(math:sqrt(2), math:atan2(1, math:pi())) + math:log10(math:exp(-1)) * math:acos(math:sin(1))",
        "unparsed-text-lines('any.rnc')[unparsed-text-available('no', 'utf-8')] || json-doc('any.rnc') || environment-variable('A')",
    ],
    # Each is the content of a template that the rules apply to every node. Its markup is written with ⟨ and ⟩.
    "xslt": [
        (
            "⟨for-each-group select=`//node(), //@*` group-by=`name(), 1`⟩⟨sort select=`current-grouping-key()` data-type=`text`/⟩"
            "⟨for-each-group select=`current-group()` group-ending-with=`a/b[1]`⟩{position()}⟨/for-each-group⟩⟨/for-each-group⟩"
        ),
        (
            "⟨analyze-string select=`string(.), ()` regex=`(x|é)?(.{{0,2}})` flags=`i`⟩"
            "⟨matching-substring⟩{regex-group(2)}⟨/matching-substring⟩⟨/analyze-string⟩"
        ),
        (
            "⟨element name=`p:e{last()}` namespace=`u{name()}`⟩⟨namespace name=`q` select=`'v'`/⟩⟨attribute name=`a` namespace=`v`/⟩"
            "⟨comment select=`'--', .`/⟩⟨processing-instruction name=`p`⟩{.}⟨/processing-instruction⟩⟨/element⟩"
        ),
        (
            "⟨copy⟩⟨apply-templates select=`@*, node()` mode=`#current`⟩⟨with-param name=`p` select=`$p + 1` tunnel=`yes`/⟩"
            "⟨/apply-templates⟩⟨/copy⟩⟨next-match/⟩"
        ),
        "⟨perform-sort select=`1, 2.5, 1e0, number(.), $p`⟩⟨sort select=`-.` order=`descending`/⟩⟨/perform-sort⟩",
    ],
    "xml": [
        (
            '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n<!-- c --><?p d?><a xmlns="u" xmlns:p="v" p:b="1&amp;&#x41;" c=\'\t\'>'
            "é&lt;<![CDATA[<]]]><p:b/>\r\n<c></c ><?q?></a>\n"
        ),
        '<!DOCTYPE a [<!ENTITY e "<b x=\'&f;\'>t</b>"><!ENTITY f "&#38;#60;">]><a xml:lang="en">&e;&f;]]&gt;</a>',
        (
            '<a xmlns:xi="http://www.w3.org/2001/XInclude"><b xml:id="i"/><xi:include xpointer="element(/1/1)"/>'
            '<xi:include href="no" parse="text"><xi:fallback>f</xi:fallback></xi:include></a>'
        ),
    ],
    "dtd": [
        (
            '<!ELEMENT a (b,(c|d)*,e?)+><!ELEMENT b (#PCDATA|c)*><!ELEMENT c EMPTY><!NOTATION n PUBLIC "p" "s">\n'
            '<!ATTLIST a x CDATA "&#65; " y (u|v) #IMPLIED z NOTATION (n) #FIXED \'n\' xmlns:p CDATA "u" i ID #REQUIRED>'
            '<!ENTITY e "t&#60;b/>"><!ENTITY u SYSTEM "u" NDATA n><!-- c --><?p?>'
        ),
        (
            '<!ENTITY % m "(b|c)"><!ENTITY % k "INCLUDE"><!ENTITY % d \'<!ENTITY e "x">\'>%d;<!ELEMENT a %m;>'
            '<![%k;[<!ENTITY f "%m;"><![IGNORE[<![ x ]]>]]>]]>'
        ),
    ],
    "compact": [
        (
            'default namespace d = "u" ~ \'v\'\nnamespace p = inherit\ndatatypes t = "http://www.w3.org/2001/XMLSchema-datatypes"\n'
            '## doc\n[ d:a = "1" d:e [ x = "2" "t" y [ ] ] ] start = element a | p:* - p:b { \\text, b* >> d:f [ ] }\n'
            '\\text = attribute * - (a | d:*) { t:int { minInclusive = "1" } - ("2" | t:int "3") }+ # c\n'
            'div { b |= mixed { element b { list { token+, string """x\\x{41}""" } }? & empty } }\nd:g [ ]'
        ),
        'element a { grammar { start &= text | notAllowed | grammar { start = parent c } c = element c { xsd:QName "xml:a" } } }',
        'include "any.rnc" { start = element a { external "any.rnc" inherit = xml } }',
    ],
    "pattern": [
        r"(a|b{1,3}|[^a-c-[b]])*\d?",
        r"[\p{Lu}\i-]+\P{IsGreek}{2,}.",
        r"(ab?){0,300}|[+\-a-c]\.\s\W",
        "(a*b|ba){2}(|c)+[ab]{0,2}",
        "(a|bc?)*[^a]{1,3}|a{2,}",
    ],
    "date": [
        "2000-02-29T24:00:00.000+14:00",
        "-0004-02-29",
        "12345-12Z",
        "23:59:59.5-05:30",
        "--02-29",
        "---31Z",
        "-P1Y2M3DT4H5M6.7S",
        "1999-12-31",
    ],
}
DATE_BOUNDS = {
    "dateTime": "2000-01-01T00:00:00Z",
    "time": "12:00:00",
    "gYearMonth": "2000-01",
    "gYear": "2000",
    "gMonthDay": "--06-15",
    "gDay": "---15",
    "gMonth": "--06",
    "duration": "P1M",
    "date": "2000-01-01",
}


def mutate(seeds, rng, extras):
    text = rng.choice(seeds)
    for _ in range(rng.choice([1, 1, 1, 2, 3, 6])):
        at, other = rng.randint(0, len(text)), rng.choice(seeds)
        start = rng.randrange(len(other))
        piece = rng.choice(
            [
                "",
                other[start],
                other[start : start + rng.randint(1, 20)],
                rng.choice(extras),
                other[start] * rng.randint(2, 40),
            ]
        )
        text = text[:at] + piece + text[at + rng.choice([0, 0, 1, 1, 2, 9, len(text) * (rng.random() < 0.1)]) :]
    return text


def expat_accepts(data):
    try:
        expat.ParserCreate(namespace_separator="\x01").Parse(data, True)
    except (expat.ExpatError, LookupError, ValueError):
        return False
    return True


def is_date(text):
    match = re.fullmatch(
        r"(-?(?:[1-9][0-9]{4,}|[0-9]{4}))-([0-9]{2})-([0-9]{2})(Z|[+-](14:00|(0[0-9]|1[0-3]):[0-5][0-9]))?",
        text.strip(" \n"),
    )
    if not match:
        return False
    year, month, day = map(int, match.groups()[:3])
    return (
        year != 0 and 1 <= month <= 12 and 1 <= day <= calendar.monthrange(2000 + (year + (year < 0)) % 400, month)[1]
    )


def make_case(target, rng, path):
    """Writes a document. Returns whether it should be valid, or None if no other program can say."""
    if target in ("xml", "dtd"):
        text = mutate(
            SEEDS[target],
            rng,
            ["\0", "\r", "é", "€", "\ufffe", ":", "&#0;", "&#x110000;", "%", "]]>", "--", "\udcff", "\udcc3"],
        )
        if target == "dtd" and rng.random() < 0.5:
            path.with_suffix(".dtd").write_bytes(text.encode(errors="surrogateescape"))
            path.write_text(f'<!DOCTYPE a SYSTEM "{path.stem}.dtd"><a>&e;</a>')
            return None
        text = f"<!DOCTYPE a [{text}]><a>&e;</a>" if target == "dtd" else text
        if target == "xml" and rng.random() < 0.02:
            # Puts the end of the reader's first block somewhere in the markup.
            text = text.replace("<a ", f"<!--{'x' * (393_216 - rng.randrange(800))}--><a ", 1)
        data = text.encode(errors="surrogateescape")
        path.write_bytes(data)
        # expat has other name rules, takes any version number, and reads no parameter or external entities.
        comparable = not re.search(
            r"[€%]|&#x[0-9a-fA-F]{5};|:[-.\d]|e (PUBLIC|SYSTEM)|XInclude|encoding|version",
            text.replace('version="1.0" encoding="UTF-8"', ""),
        )
        return expat_accepts(data) if comparable else None
    if target == "xpath":
        test = mutate(
            SEEDS[target], rng, ["é", "9" * 19, "1e308", "()", "//", "::", " div 0", "-", "$", "'", "(:", "?", "#1"]
        )
        binding, attribute = rng.choice(["xslt", "xslt3"]), rng.choice(["test", "test", "context"])
        values = {"context": '"/"', "test": '"true()"', attribute: quoteattr(test)}
        path.with_suffix(".sch").write_text(
            f'<schema xmlns="http://purl.oclc.org/dsdl/schematron" queryBinding="{binding}"><pattern>'
            f"<rule context={values['context']}><report test={values['test']}/></rule></pattern></schema>"
        )
        path.write_text(f'<?xml-model href="{path.stem}.sch"?><a n="1"><b n="1">x</b><!--c--><b/></a>')
        return None
    if target == "xslt":
        # Attribute values and value templates are mutated and seeds are nested, so that the markup stays well-formed.
        parts = re.split(r"(?<==`)([^`]*)|(?<=⟩)(\{[^⟨]*)", rng.choice(SEEDS[target]))
        parts = [part for part in parts if part is not None]
        index = rng.randrange(1, len(parts), 2)
        values = [part for seed in SEEDS[target] for part in re.findall("=`([^`]*)", seed)]
        extras = ["é", "{", "}", "()", ", namespace::*", ", map{}", ", [.]", ", name#1", "xmlns", "xml:", " "]
        parts[index] = escape(mutate([parts[index], parts[index], rng.choice(values)], rng, extras))
        body = "".join(parts).replace("{position()}", rng.choice(SEEDS[target]))
        body = body.translate(str.maketrans("⟨⟩`", '<>"'))
        path.with_suffix(".sch").write_text(
            '<s:schema xmlns:s="http://purl.oclc.org/dsdl/schematron" xmlns="http://www.w3.org/1999/XSL/Transform" '
            f'queryBinding="{rng.choice(["xslt", "xslt3"])}"><template match="node() | @*" expand-text="yes">'
            f'<param name="p" select="0" tunnel="yes"/>{body}</template><s:pattern><s:rule context="/">'
            '<s:report test="1"><apply-templates select="//node(), //@*"/></s:report></s:rule></s:pattern></s:schema>'
        )
        path.write_text(f'<?xml-model href="{path.stem}.sch"?><a n="1"><b n="1">xé</b><!--c--><b/></a>')
        return None
    if target == "date":
        text, name = mutate(SEEDS[target], rng, [*"0123456789é ", "9" * 30]), rng.choice([*DATE_BOUNDS, "plain"])
        path.write_text(f"<{name}>{escape(text)}</{name}>")
        return is_date(text) if name == "plain" else None
    expected = None
    if target == "compact":
        schema, content = (
            mutate(SEEDS[target], rng, ["é", "\\x{A}", "\\x{D800}", "\\", '"""', "\r", "##"]),
            "<b>x xA</b>",
        )
    else:
        pattern = mutate(SEEDS[target], rng, ["é", "{4294967296}", "{0}", "\\", "-[", "^", "$"])
        schema, content = (
            f'element a {{ xsd:string {{ pattern = """{pattern} ?""" }} }}',
            "".join(rng.choices("aabbcé1", k=rng.randrange(7))),
        )
        if re.fullmatch(r"([|(]|([abc)]|\[\^?[abc]+\])([*?+]|\{\d(,\d?)?\})?)*", pattern) and pattern.count("(") < 5:
            try:
                expected = bool(re.fullmatch(pattern + " ?", content))
            except re.error:
                expected = False
    path.with_suffix(".rnc").write_text(schema)
    path.write_text(f'<?xml-model href="{path.stem}.rnc"?><a>{content}</a>')
    return expected


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("target", choices=SEEDS)
    parser.add_argument("--seconds", type=int, default=600)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    rng, work = random.Random(args.seed), Path(tempfile.mkdtemp(prefix=f"fuzz-{args.target}-"))
    deadline, cases, compared, findings = time.time() + args.seconds, 0, 0, 0
    while time.time() < deadline and findings < 20:
        folder = work / str(cases)
        folder.mkdir()
        (folder / "any.rnc").write_text(ANYTHING)
        dates = [
            f'element {name} {{ xsd:{name} {{ minInclusive = "{bound}" }} | xsd:{name} "{bound}" }}'
            for name, bound in DATE_BOUNDS.items()
        ]
        (folder / "dates.rnc").write_text(" | ".join([*dates, "element plain { xsd:date }"]))
        paths = [folder / f"{index}.xml" for index in range(BATCH)]
        expected = [make_case(args.target, rng, path) for path in paths]
        schema = {"xml": folder / "any.rnc", "dtd": folder / "any.rnc", "date": folder / "dates.rnc"}.get(
            args.target, "--xml-model"
        )
        arguments = ["-j1", "--xinclude", "--schematron", schema, *paths]
        try:
            _, errors = run(args.binary, arguments)
            drawn = subprocess.run(
                [args.binary, "--format", "rich", *arguments], check=False, capture_output=True, timeout=60
            )
            if drawn.stderr:
                raise RuntimeError(drawn.stderr.decode(errors="replace"))
            problems = [
                f"{path} should be {'valid' if valid else 'refused'}"
                for path, valid in zip(paths, expected)
                if valid == (str(path) in errors)
            ]
        except (RuntimeError, subprocess.TimeoutExpired) as failure:
            problems = [f"{folder}: {str(failure)[-400:]}"]
        cases, compared, findings = (
            cases + BATCH,
            compared + sum(valid is not None for valid in expected),
            findings + len(problems),
        )
        if problems:
            print(*problems, sep="\n", flush=True)
        else:
            shutil.rmtree(folder)
    print(f"{args.target}: {cases} cases, {compared} of them compared with another program, {findings} findings")
    return bool(findings)


if __name__ == "__main__":
    raise SystemExit(main())
