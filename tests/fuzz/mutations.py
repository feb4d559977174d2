"""Random changes that know enough of a format to get past its first checks."""

import json
import re

import numpy as np
import srsly

_PIECE = re.compile(rb"\w+|\s|.", re.DOTALL)
_TEXTS = (
    *' \t\n\r\0"\\#_/|-=&*[]{}0\ufeff\u2028\xa0\x85\u0301²٣İ',
    *("", "\n\n", "-1", "100", "9" * 30, "9" * 5000, "1e999", "NaN", "null", "\\ud800", "x" * 300),
    *("O", "B-", "I-X", "S-NP", "-DOCSTART-", "1-2", "1.1", "START", "TRUE", "NOT", "EXCEPT "),
    *("label", "guess", "text", "lower", "tag", "pos", "morph", "head", "chunk", "ent", "position"),
    *("bias", "label[-1]", "label[0]", "guess[0]", "lower[100]", "a=b=c", "%x[0,9]", "VOTES 2"),
    *("..", "!=", " IN ", " MATCHES ", "<", "SPAN", "SPAN[0..99]", "LIST", "(", ")", "{999}", "(?"),
)
_NUMBERS = (0, 1, 2, -1, 3, 255, 65535, 2**31 - 1, 2**31, 2**63, -(2**63))
_FLOATS = (0.0, 0.5, 1e-30, 90.0, -800.0, 1e9, 9e29, -9e29, 3e38, 1e300, np.inf, np.nan)
_VALUES = (None, True, False, b"", b"x", [], {}, [[]], [""], [None], {"": ""}, *_NUMBERS, *_FLOATS)


def mutate_text(content, rng):
    """Replace, drop, repeat or move words and lines."""
    pieces = _PIECE.findall(content) if rng.random() < 0.75 else content.splitlines(keepends=True)
    at = rng.randrange(len(pieces) + 1)
    other = rng.choice(pieces or [b""])
    new = rng.choice([rng.choice(_TEXTS).encode()] * 4 + [other, other, other * 40, b"", b"\xff"])
    pieces[at : at + rng.choice([0, 1, 1, 1, 2, len(pieces)])] = [new]
    return b"".join(pieces)


def mutate_binary(content, rng):
    """Overwrite a field, which keeps every offset valid."""
    field = rng.choice(
        [
            rng.randbytes(1),
            (rng.choice(_NUMBERS) % 2**32).to_bytes(4, "little"),
            np.float64(rng.choice(_FLOATS)).tobytes(),
        ]
    )
    at = rng.randrange(len(content) + 1) // min(len(field), 4) * min(len(field), 4)
    return content[:at] + field + content[at + len(field) :]


def mutate_json_lines(content, rng):
    lines = content.split(b"\n")
    at = rng.randrange(len(lines))
    try:
        lines[at] = json.dumps(_mutate_value(json.loads(lines[at]), rng), default=repr).encode()
    except (ValueError, TypeError, RecursionError):
        return mutate_text(content, rng)
    return b"\n".join(lines)


def mutate_message(content, rng):
    """Change one value somewhere in a msgpack message."""
    return srsly.msgpack_dumps(_mutate_value(srsly.msgpack_loads(content), rng))


def _mutate_value(value, rng):
    if isinstance(value, dict | list) and value and rng.random() < 0.93:
        if isinstance(value, dict) and "dtype" in value and rng.random() < 0.9:
            return _mutate_array(value, rng)
        keys = list(value if isinstance(value, dict) else range(len(value)))
        # By size, so that the changes are not spent on the few values near the top.
        [key] = rng.choices(keys, [len(repr(value[each])) ** 0.4 for each in keys])
        chance = rng.random()
        if chance < 0.04:
            del value[key]
        elif chance < 0.08 and isinstance(value, list):
            value.insert(rng.choice(keys), value[key])
        elif chance < 0.12 and isinstance(value, dict):
            value[rng.choice([*_TEXTS, b"x"])] = value.pop(key) if chance < 0.1 else value[key]
        else:
            value[key] = _mutate_value(value[key], rng)
        return value
    if isinstance(value, bytes) and rng.random() < 0.9:
        return mutate_text(value, rng)
    if isinstance(value, str) and rng.random() < 0.7:
        changed = mutate_text(value.encode(errors="ignore"), rng).decode(errors="ignore")
        return rng.choice([changed, rng.choice(_TEXTS)])
    if isinstance(value, dict | list) and rng.random() < 0.4:
        return type(value)() if rng.random() < 0.5 else list(value)
    return srsly.msgpack_loads(srsly.msgpack_dumps(rng.choice(_VALUES)))  # a copy


def _mutate_array(packed, rng):
    """Another well-formed array, so that only the checks of its meaning can refuse it."""
    try:
        array = np.frombuffer(packed["bytes"], packed["dtype"]).reshape(packed["shape"]).copy()
        rows = np.arange(len(array))
        row = rng.choice(rows)
    except (ValueError, TypeError, LookupError, OverflowError, SyntaxError):
        return packed
    chance = rng.random()
    if chance < 0.25:
        array = array[rng.choice([rows[:0], rows[::-1], rows[rows != row], [*rows, row]])]
    elif chance < 0.45:
        array[row] = array[rng.choice(rows)]
    elif array.size:
        odd = _FLOATS if array.dtype.kind == "f" else (*_NUMBERS[:8], *range(12))
        at = rng.randrange(array.size)
        with np.errstate(all="ignore"):
            array.flat[at : at + rng.choice([1, 1, array.size])] = np.array(rng.choice(odd))
    return {**packed, "shape": list(array.shape), "bytes": array.tobytes()}
