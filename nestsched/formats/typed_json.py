"""JSON that the program writes for itself, read and validated from the types by cattrs. A fault names its place."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, TypeVar

from nestsched.model import limits, values
from nestsched.model.errors import InputError
from nestsched.model.ledger import Identity, Signed

T = TypeVar("T")
_RULES: dict[Any, Callable[[str, Any], Any]] = {
    str: partial(values.text, longest=limits.MAX_FILE_BYTES),
    float: values.number,
    int: partial(values.whole, least=0),
    bool: values.flag,
}


def _by_rule(rule: Callable[[str, Any], Any], value: Any, _: type) -> Any:
    return rule("it", value)


@cache
def _converter() -> Any:
    import cattrs
    from cattrs.cols import namedtuple_dict_structure_factory, namedtuple_dict_unstructure_factory

    converter = cattrs.Converter(forbid_extra_keys=True, omit_if_default=True)
    # By itself it would take "no" for true, and 2.5 for 2.
    for kind, rule in _RULES.items():
        converter.register_structure_hook(kind, partial(_by_rule, rule))
    signed = partial(_by_rule, partial(values.whole, least=-int(limits.MAX_NUMBER)))
    converter.register_structure_hook_func(lambda kind: kind == Signed, signed)
    converter.register_structure_hook(Identity, namedtuple_dict_structure_factory(Identity, converter))
    converter.register_unstructure_hook(Identity, namedtuple_dict_unstructure_factory(Identity, converter))
    return converter


def from_json(document: Any, kind: type[T]) -> T:
    from cattrs.v import format_exception, transform_error

    def described(error: BaseException, expected: type | None) -> str:
        return str(error) if isinstance(error, InputError) else format_exception(error, expected)

    converter = _converter()
    try:
        return converter.structure(document, kind)
    except Exception as error:
        cause, _, place = transform_error(error, "", described)[0].rpartition(" @ ")
        raise InputError(f"{place.lstrip('.')}: {cause}" if place else cause) from None


def to_json(value: Any) -> Any:
    return _converter().unstructure(value)
