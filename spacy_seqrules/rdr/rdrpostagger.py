"""RDRPOSTagger's .RDR and .DICT files. That tool evaluates its rules; here they are only parsed."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..errors import SeqRulesError, error_at, warn
from ..features.codebook import composed
from ..features.encoding.spelling import CLOSING_QUOTE, OPENING_QUOTE, STRAIGHT_QUOTE, Spelling
from ..features.templates.conditions import Condition, Edge, values_of
from ..features.templates.notation import Atom
from ..files.text import read_lines
from ..rules.rule import GUESS, MAX_DEPTH, Rule, RuleFile, nest, walk
from .lexicon import Lexicon, RDRPOSTaggerLexicon

_QUOTE = "''"
_QUOTES = dict.fromkeys((STRAIGHT_QUOTE, OPENING_QUOTE, CLOSING_QUOTE), _QUOTE)
# How that tool sees words. It has no words with spaces, and joins their syllables by _.
SPELLING = Spelling(_QUOTES, {" ": "_"})

_PLACES = {-2: "prev{}2", -1: "prev{}1", 1: "next{}1", 2: "next{}2"}
_ATOMS = {
    "word": Atom("text", 0),
    "tag": Atom(GUESS, 0),
    **{name.format("Word"): Atom("text", offset) for offset, name in _PLACES.items()},
    **{name.format("Tag"): Atom(GUESS, offset) for offset, name in _PLACES.items()},
    **{f"suffixL{length}": Atom(f"ending{length}", 0) for length in (2, 3, 4)},
}
_NAMES = {atom: name for name, atom in _ATOMS.items()}
# Its entries for unknown words, and the nearest of `Lexicon.signatures`.
_DEFAULTS = {"TAG4UNKN-WORD": "*", "TAG4UNKN-CAPITAL": "X*", "TAG4UNKN-NUM": "d*"}
_CONCLUDES = " : object.conclusion = "
_FIELD = re.compile(r"[^ \t]+")  # A word may hold a no-break space.
_TEST = re.compile(r'object\.(\w+) == "([^ ]*)"')  # No value has a space, and none is escaped.


def read_tree(path: str | Path) -> RuleFile:
    """Read an .RDR file. Its root only passes the initial tag on, and is left out."""
    flat: list[tuple[int, Rule]] = []
    indents: list[int] = []
    for number, line in enumerate(read_lines(path), 1):
        if not (text := line.strip(" \t")) or text.startswith("cc"):  # cc: a recorded case
            continue
        rule, indent = _parse_rule(text, str(path), number), len(line) - len(line.lstrip("\t"))
        is_root = not indents
        if (indent == 0) != is_root or (is_root and rule.conditions):
            raise error_at(
                path, number, "a tree has one root, True, and the rest indented by tabs below it."
            )
        while indents and indents[-1] >= indent:
            indents.pop()
        if len(indents) > MAX_DEPTH + 1:
            raise error_at(
                path, number, f"exceptions may nest {MAX_DEPTH} deep at most. Flatten them."
            )
        if indents:
            flat.append((len(indents) - 1, rule))
        indents.append(indent)
    if not indents:
        raise error_at(path, None, "the file has no rules. Give the model's .RDR file.")
    return RuleFile(nest(flat), source=str(path))


def read_lexicon(path: str | Path) -> Lexicon:
    """Read a .DICT file, which has both the known words and the guesses for unknown ones."""
    words = {}
    for number, line in enumerate(read_lines(path), 1):
        if len(fields := _FIELD.findall(line)) >= 2:
            words[composed(fields[0])] = fields[1]
        elif fields:
            raise error_at(
                path, number, "a word has no tag. Write a word and its tag on each line."
            )
    if missing := [name for name in _DEFAULTS if name not in words]:
        raise error_at(path, None, f"{missing[0]} is missing. Give the model's .DICT file.")
    if _QUOTE not in words and "." in words:
        words[_QUOTE] = words["."]
    guesses = {key: words.pop(key) for key in list(words) if key in _DEFAULTS or _is_suffix(key)}
    return RDRPOSTaggerLexicon(words, {**guesses, "": guesses["TAG4UNKN-WORD"]})


def check_labels(labels: Iterable[str]) -> None:
    """Raise an error for any label that RDRPOSTagger's files cannot hold."""
    for label in labels:
        if label.split() != [label]:
            raise SeqRulesError(
                f"RDRPOSTagger's files cannot hold the label {label!r}, which has whitespace. "
                "Rename it in the corpus, and train again."
            )


def format_tree(file: RuleFile) -> Iterator[str]:
    """The lines of an .RDR file. A rule that it cannot hold is left out with its exceptions."""
    yield f'True{_CONCLUDES}"NN"\n'
    omitted, skip_below = 0, None  # the depth of an omitted rule, while among its exceptions
    for depth, rule in walk(file.rules):
        if skip_below is None or depth <= skip_below:
            skip_below = None if _is_exportable(rule) else depth
        if skip_below is not None:
            omitted += 1
            continue
        tests = (
            f'object.{_NAMES[atom]} == "{"" if isinstance(value, Edge) else _spelt(atom, value)}"'
            for atom, test in rule.conditions
            for value in values_of(test)
        )
        yield "\t" * (depth + 1) + f'{" and ".join(tests) or "True"}{_CONCLUDES}"{rule.label}"\n'
    if omitted:
        warn(
            f"{omitted:,} rules are left out, as RDRPOSTagger cannot test what they or their "
            'parents do. To export all, train with templates = "rdrpostagger".'
        )


def format_lexicon(lexicon: Lexicon) -> Iterable[str]:
    """The lines of a .DICT file."""
    guesses = lexicon.guesses
    if not isinstance(lexicon, RDRPOSTaggerLexicon):
        warn(
            "RDRPOSTagger guesses unknown words in its own way, so some will get other tags. "
            'For the very same ones, train with initial = "rdrpostagger".'
        )
        guesses = {
            **{
                name: guesses[signature]
                for name, signature in _DEFAULTS.items()
                if signature in guesses
            },
            **{
                f".{signature}": label
                for signature, label in guesses.items()
                if _is_suffix(f".{signature}")
            },
        }
    entries = dict.fromkeys(_DEFAULTS, lexicon.guesses[""]) | {_QUOTE: lexicon(_QUOTE)}
    entries |= {SPELLING(word): label for word, label in lexicon.words.items()}
    entries |= {_QUOTE: lexicon.words[_QUOTE]} if _QUOTE in lexicon.words else {}
    entries |= {
        signature.replace(" ", "_"): label for signature, label in guesses.items() if signature
    }
    return (f"{word} {label}\n" for word, label in entries.items())


def _is_exportable(rule: Rule) -> bool:
    return rule.span is None and all(
        atom in _NAMES and isinstance(value, str | Edge) for atom, value in rule.conditions
    )


def _is_suffix(key: str) -> bool:
    return key.startswith(".*") and len(key) >= 4


def _spelt(atom: Atom, value: str) -> str:
    return value if atom.attribute == GUESS else SPELLING(value)


def _parse_rule(text: str, source: str, line: int) -> Rule:
    tests, _, label = text.rpartition(_CONCLUDES)
    matches = [] if tests == "True" else list(map(_TEST.fullmatch, tests.split(" and ")))
    values: dict[Atom, str | Edge] = {}
    for match in matches:
        if match is None or match[1] not in _ATOMS:
            break
        atom = _ATOMS[match[1]]
        # That tool reads an empty string outside the sentence.
        beyond = Edge.START if atom.offset < 0 else Edge.END
        value = match[2] or (beyond if atom.offset else "")
        if values.setdefault(atom, value) != value:
            raise error_at(source, line, f"{match[1]} cannot have two values at once. Remove one.")
    else:
        if len(label) > 2 and label[0] == label[-1] == '"':
            return Rule(tuple(map(Condition._make, values.items())), label[1:-1], line=line)
    raise error_at(
        source,
        line,
        f'this is not a rule of RDRPOSTagger. One reads: object.prevTag1 == "TO"{_CONCLUDES}"VB"',
    )
