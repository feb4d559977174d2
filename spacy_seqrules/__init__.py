"""Fast sequence labellers for spaCy that can say why. docs/api.md lists what is public.

spaCy imports this package whenever any pipeline is made, so its names load on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .crf.training.tuning import Trial as Trial
    from .distributed import on_cluster as on_cluster
    from .errors import SeqRulesError as SeqRulesError
    from .errors import SeqRulesWarning as SeqRulesWarning
    from .explanation import Explanation as Explanation
    from .explanation import Explanations as Explanations
    from .explanation import Reason as Reason
    from .extraction.faithful import FaithfulMethod as FaithfulMethod
    from .extraction.paper import PaperMethod as PaperMethod
    from .features.templates.conditions import Condition as Condition
    from .features.templates.conditions import Edge as Edge
    from .features.templates.notation import Atom as Atom
    from .rules.rule import Rule as Rule
    from .rules.rule import RuleFile as RuleFile
    from .tasks.audit import audit as audit
    from .tasks.compare import compare as compare
    from .tasks.distill import distill as distill
    from .tasks.evaluate import evaluate as evaluate
    from .tasks.extract import extract_rules as extract_rules
    from .tasks.inspect import inspect_corpus as inspect_corpus
    from .tasks.inspect_model import inspect_model as inspect_model
    from .tasks.least_sure import least_sure as least_sure
    from .tasks.report import write_report as write_report
    from .tasks.train.api import train as train
    from .tasks.train.folds import cross_validate as cross_validate

_MODULES = {
    "Atom": "features.templates.notation",
    "Condition": "features.templates.conditions",
    "Edge": "features.templates.conditions",
    "Explanation": "explanation",
    "Explanations": "explanation",
    "FaithfulMethod": "extraction.faithful",
    "PaperMethod": "extraction.paper",
    "Reason": "explanation",
    "Rule": "rules.rule",
    "RuleFile": "rules.rule",
    "SeqRulesError": "errors",
    "SeqRulesWarning": "errors",
    "Trial": "crf.training.tuning",
    "audit": "tasks.audit",
    "compare": "tasks.compare",
    "cross_validate": "tasks.train.folds",
    "distill": "tasks.distill",
    "evaluate": "tasks.evaluate",
    "extract_rules": "tasks.extract",
    "inspect_corpus": "tasks.inspect",
    "inspect_model": "tasks.inspect_model",
    "least_sure": "tasks.least_sure",
    "on_cluster": "distributed",
    "train": "tasks.train.api",
    "write_report": "tasks.report",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
