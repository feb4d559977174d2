"""The named template sets. docs/features.md says what each is for."""


def _each(attributes: str, *offsets: int) -> list[str]:
    """A template for each of the space-separated attributes at each offset."""
    return [f"{attribute}[{offset}]" for attribute in attributes.split() for offset in offsets]


def _runs(attribute: str, length: int, *starts: int) -> list[str]:
    """N-grams of an attribute: for each start, a conjunction over `length` consecutive offsets."""
    return [" & ".join(_each(attribute, *range(start, start + length))) for start in starts]


_WINDOW = (-2, -1, 0, 1, 2)
_TAG_CONTEXT = [
    *_each("tag", *_WINDOW),
    *_runs("tag", 2, -2, -1, 0, 1),
    *_runs("tag", 3, -2, -1, 0),
]
_WORD_CONTEXT = ["bias", *_each("lower", *_WINDOW), *_runs("lower", 2, -1, 0)]

_SPELLING = [
    *_each("text shape prefix1 prefix2 prefix3 prefix4 has_hyphen", 0),
    *_each("suffix1 suffix2 suffix3 suffix4 suffix5", 0),
    *_each("short_shape suffix3", -1, 1),
    "short_shape[0] & position[0]",
]
_WORDS_WITH_TAGS = [
    *(f"lower[{offset}] & tag[0]" for offset in (-1, 0, 1)),
    *(f"lower[0] & tag[{offset}]" for offset in (-1, 1)),
]

_TAGGER = [
    *_WORD_CONTEXT,
    *_SPELLING,
    *_each("suffix2", -1, 1),
    "has_digit[0]",
    "text[0] & position[0]",
]
_CHUNKER = [
    *_TAGGER,
    *_each("suffix2", -2, 2),
    *_runs("suffix2", 2, -1, 0),
    "lower[-1] & suffix2[0]",
    "suffix2[0] & lower[1]",
]
_NER = [
    *_WORD_CONTEXT,
    *_SPELLING,
    *_each("short_shape", -2, 2),
    *_runs("short_shape", 2, -1, 0),
    *_runs("short_shape", 3, -1),
    "lower[-1] & short_shape[0]",
    "short_shape[0] & lower[1]",
    *_each("usual_label", -1, 0, 1),
    "usual_label[0] & short_shape[0]",
]


def _grams(attribute: str, *offsets: tuple[int, ...]) -> list[str]:
    """For each tuple of offsets, the conjunction of the attribute at those."""
    return [" & ".join(_each(attribute, *gram)) for gram in offsets]


def _joined(firsts: list[str], seconds: list[str]) -> list[str]:
    """Each of the first templates in conjunction with each of the second."""
    return [f"{first} & {second}" for first in firsts for second in seconds]


_NGUYEN = [
    *_each("text", *_WINDOW),
    *_grams("text", (-2, 0), (-1, 0), (-1, 1), (0, 1), (0, 2)),
    *_runs("text", 3, -2, -1, 0),
    *_each("guess", -2, -1, 1, 2),
    *_grams("guess", (-2, -1), (-1, 1), (1, 2)),
    *_joined(["text[0]"], _grams("guess", (-1,), (1,), (-1, 1), (-2, -1), (1, 2))),
    *_each("ending2 ending3 ending4", 0),
]
_RDR_TAGGER = [
    *_NGUYEN,
    "short_shape[0]",
    *_joined(_each("short_shape ending2", 0), _each("guess", -1, 1)),
]
_RDR_CHUNKER_WITH_TAGS = [
    *_each("lower", *_WINDOW),
    *_runs("lower", 2, -1, 0),
    *_TAG_CONTEXT,
    *_WORDS_WITH_TAGS,
    *_grams("tag", (-1, 1), (1, 2, 3), (-2, -1, 0, 1), (-1, 0, 1, 2)),
    *_each("guess", -2, -1, 1, 2),
    *_grams("guess", (-2, -1), (-1, 1), (1, 2), (-3, -2, -1), (-2, -1, 1), (1, 2, 3)),
    *_joined(_each("lower tag", 0), _grams("guess", (-1,), (1,), (-1, 1), (-2, -1), (1, 2))),
    *_joined(["lower[0]"], ["guess[2]", *_grams("tag", (2,), (1, 2), (-1, 1))]),
    *_joined(["lower[-1]"], _grams("tag", (-2,), (0, 1))),
    "lower[-2] & tag[-1]",
    *_grams("label", (-1,), (-2, -1)),
    *_joined(["label[-1]"], [*_each("lower", -1, 0), *_each("tag", -1, 0, 1), "guess[1]"]),
    *_joined(["label[-1]"], _grams("tag", (0, 1), (-1, 0), (0, 1, 2))),
    *_joined(["label[-1]"], ["lower[0] & tag[1]", "tag[0] & guess[1]"]),
]
# kiwi_tagger gives a word all its morphemes' tags as tag, and the last one's as morph.
_KIWI_CHUNKER = [
    "bias",
    *_each("text tag pos morph prefix1 suffix1", -1, 0, 1),
    *_each("prefix2 suffix2", 0),
    "morph[-2]",
    "pos[2]",
    *_joined(["morph[-1]"], _each("tag pos prefix1", 0)),
    *_joined(["morph[0]"], _each("tag pos prefix1", 1)),
    *(f"suffix1[{at}] & prefix1[{at + 1}]" for at in (-1, 0)),
    *(f"tag[{at}] & pos[{at + 1}]" for at in (-1, 0)),
    *(f"pos[{at}] & morph[{at}] & pos[{at + 1}]" for at in (-1, 0)),
    *(f"prefix1[{at}] & tag[{at}]" for at in (0, 1)),
    "morph[-2] & tag[-1]",
]

PRESETS: dict[str, list[str]] = {
    "tagger": _TAGGER,
    "tagger_with_tags": [*_TAGGER, *_each("tag", -1, 0, 1), "lower[0] & tag[0]"],
    "chunker": _CHUNKER,
    "chunker_with_tags": [
        *_WORD_CONTEXT,
        *_TAG_CONTEXT,
        *_WORDS_WITH_TAGS,
        *_each("prefix3 suffix2 suffix3 short_shape", 0),
        *_each("suffix1", -1, 0),  # In Korean, one character is a whole case ending.
    ],
    "ner": _NER,
    "ner_with_tags": [*_NER, *_each("tag", -1, 0, 1), *_runs("tag", 2, -1, 0)],
    "layout": [
        *(
            f"{name}[{at}] & short_shape[0]"
            for name in ("space_after", "line_break")
            for at in (-1, 0)
        ),
        "line_break[-1] & lower[-1]",
        "line_break[-2] & lower[-1]",
    ],
    "mentions": [
        *_each("mention_label", -1, 0, 1),
        *_each("mention_before mention_after", 0),
        "mention_case[0] & short_shape[0] & position[0]",
        "mention_label[0] & short_shape[0]",
        "mention_label[0] & usual_label[0]",
    ],
    "rdr_tagger": _RDR_TAGGER,
    "rdr_chunker": [
        *_RDR_TAGGER,
        "label[-1]",
        *_joined(["label[-1]"], ["text[0]", "ending2[0]", "guess[1]"]),
    ],
    "rdr_chunker_with_tags": _RDR_CHUNKER_WITH_TAGS,
    "rdr_ner": [
        *_each("text", *_WINDOW),
        *_runs("text", 2, -1, 0),
        *_joined(["short_shape[0]"], [*_each("lower guess short_shape", -1, 1), "suffix3[0]"]),
        *_joined(["text[0]"], _each("guess short_shape", -1, 1)),
        *_joined(["label[-1]"], [*_each("short_shape text", 0), *_runs("short_shape", 2, -1, 0)]),
        *_runs("short_shape", 3, -1),
        *_grams("guess", (-1,), (1,), (-1, 1), (1, 2)),
    ],
    "rdr_segmenter": [
        *_each("lower", -1, 0),
        *_runs("lower", 2, -1, 0),
        *_runs("lower", 3, -2, -1),
        *_runs("short_shape", 2, -1),
        *_runs("short_shape", 3, -2, -1),
        *_grams("guess", (-1,), (1,), (-1, 1)),
        *_joined(
            [*_each("lower", -1, 0), *_runs("short_shape", 2, -1)],
            _grams("guess", (-1,), (1,), (-1, 1)),
        ),
        "lower[-1] & short_shape[-1] & short_shape[0]",
        "short_shape[-1] & lower[0] & short_shape[0]",
        "short_shape[-2] & lower[-1] & short_shape[0]",
        "alone[-1] & alone[0] & guess[-1] & guess[1] & short_shape[-1] & short_shape[0]",
        "lower[-1] & alone[0] & guess[1]",
        "alone[-1] & lower[0] & guess[-1]",
    ],
    # RDRPOSTagger's. Its guess[0] is what the first layer of every tree tests.
    "rdrpostagger": _NGUYEN,
    "kiwi_chunker": _KIWI_CHUNKER,
    # Lee, Kim and Lee (2005), Table 3
    "lee_chunker": [*_each("text", *_WINDOW), *_TAG_CONTEXT],
    # Phan et al. (2006), Tables VI and IX
    "phan_chunker": [*_each("text", *_WINDOW), *_runs("text", 2, -1, 0), *_TAG_CONTEXT],
    "phan_ner": [
        *_each("text tag chunk is_title is_upper like_num has_digit position", *_WINDOW),
        *_runs("tag", 2, -2, -1, 0, 1),
        *_runs("chunk", 2, -2, -1, 0, 1),
        "known_name[0] & usual_label[0]",
    ],
}
