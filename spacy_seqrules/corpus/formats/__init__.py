"""One module for each file format. To add one, write its `FORMAT`, and list it here."""

from . import conll, conllu, docbin, jsonl, segmented, slash

# Detection asks them in this order, so the strictest come first.
FORMATS = {
    module.FORMAT.name: module.FORMAT for module in (docbin, jsonl, conllu, slash, conll, segmented)
}
