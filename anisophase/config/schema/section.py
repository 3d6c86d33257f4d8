"""What all sections share: unknown keys, and reporting every mistake at once."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, ClassVar, Self, get_args, get_origin

from pydantic import (
    BaseModel,
    ConfigDict,
    ModelWrapValidatorHandler,
    SerializerFunctionWrapHandler,
    ValidationError,
    model_serializer,
    model_validator,
)
from pydantic_core import InitErrorDetails, PydanticCustomError

from anisophase.base.phrases import closest, either, shown
from anisophase.config.mistakes import KeyPath, Mistake
from anisophase.config.units.quantities import Quantity

# Stands in for the value of a misspelt key. The field then fails without a message of its
# own, so that its default does not set off errors elsewhere.
_MISSPELT = object()


class Section(BaseModel):
    """A frozen group of keys. A key that is null counts as left out."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)
    # What its keys stand for beside a material. A key's entry holds for all the values under it,
    # unless their section has entries of its own.
    quantities: ClassVar[Mapping[str, Quantity]] = {}

    def conflicts(self) -> Iterator[Mistake]:
        """Combinations of this section's valid values that make no sense."""
        yield from ()

    def unused_keys(self) -> tuple[str, ...]:
        """Keys that do not apply, given the others. They are left out when writing."""
        return ()

    def given(self) -> dict[str, Any]:
        """The keys from which this section is read again."""
        return {key: value for key, value in self if key not in self.unused_keys()}

    @model_validator(mode="wrap")
    @classmethod
    def _read(cls, data: object, handler: ModelWrapValidatorHandler[Self]) -> Self:
        if isinstance(data, cls):
            return data
        if data == "":
            data = {}
        if not isinstance(data, dict):
            keys = either(cls.model_fields)
            raise ValueError(f"{shown(data)} is not a section. Give `key: value` for {keys}.")
        known = {key: data[key] for key in cls.model_fields if data.get(key) is not None}
        mistakes = []
        for key in (key for key in data if key not in cls.model_fields):
            guess, remedy = _unknown_key(cls, str(key))
            mistakes.append(Mistake((str(key),), f"unknown key. {remedy}"))
            if guess:
                known.setdefault(guess, _MISSPELT)
        try:
            section = handler(known)
        except ValidationError as error:
            refuse([*mistakes, *mistakes_of(error, cls)])
            raise
        refuse([*mistakes, *section.conflicts()])
        return section

    @model_serializer(mode="wrap")
    def _write(self, handler: SerializerFunctionWrapHandler) -> Any:
        unused = self.unused_keys()
        items = handler(self).items()
        return {key: value for key, value in items if value is not None and key not in unused}


def refuse(mistakes: Iterable[Mistake]) -> None:
    """Raise the mistakes, if any, such that pydantic prefixes their paths and goes on."""
    details = [
        InitErrorDetails(
            type=PydanticCustomError("config", "{error}", {"error": mistake.message}),
            loc=mistake.path,
            input=None,
        )
        for mistake in mistakes
    ]
    if details:
        raise ValidationError.from_exception_data("config", details)


def mistakes_of(error: ValidationError, section: type[Section]) -> Iterator[Mistake]:
    for detail in error.errors():
        if detail["type"] == "missing":
            meaning = section.model_fields[str(detail["loc"][0])].description
            yield Mistake(detail["loc"], f"this key is missing. Add it. {meaning}")
        elif detail["input"] is not _MISSPELT:
            yield Mistake(detail["loc"], str(detail.get("ctx", {}).get("error", detail["msg"])))


def sections_in(annotation: object) -> Iterator[type[Section]]:
    """The sections that a field of this type can hold."""
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
    for argument in get_args(annotation):
        yield from sections_in(argument)


def quantity_at(section: type[Section], path: KeyPath) -> Quantity | None:
    """The quantity of the value at a path below a section, if it has one."""
    name, *rest = [part for part in path if isinstance(part, str)] or [""]
    annotation = field.annotation if (field := section.model_fields.get(name)) else None
    below, inner = tuple(rest[_is_by_side(annotation) :]), list(sections_in(annotation))
    for base in () if below and any(each.quantities for each in inner) else section.__mro__:
        if quantity := vars(base).get("quantities", {}).get(name):
            return quantity
    return next(filter(None, (quantity_at(each, below) for each in inner)), None)


def types_at(section: type[Section], path: KeyPath) -> list[object]:
    """The types that the key at a path below a section takes, and the functions that read it."""
    name, *rest = [part for part in path if isinstance(part, str)] or [""]
    if (field := section.model_fields.get(name)) is None:
        return []
    below, inner = tuple(rest[_is_by_side(field.annotation) :]), [*sections_in(field.annotation)]
    if below and inner:
        return [each for section in inner for each in types_at(section, below)]
    return [each for part in (field.annotation, *field.metadata) for each in _parts_of(part)]


def _parts_of(annotation: object) -> Iterator[object]:
    yield getattr(annotation, "func", annotation)
    for argument in get_args(annotation):
        yield from _parts_of(argument)


def _is_by_side(annotation: object) -> bool:
    """Whether a field of this type maps names that users choose to its values."""
    return get_origin(annotation) is dict or any(map(_is_by_side, get_args(annotation)))


def _unknown_key(section: type[Section], key: str) -> tuple[str | None, str]:
    """The key that was probably meant, and the remedy."""
    if ":" in key or "=" in key:
        name = key.replace("=", ":").partition(":")[0].strip()
        return closest(name, section.model_fields), "Write `key: value`, with a space."
    for name, field in section.model_fields.items():
        if any(key in inner.model_fields for inner in sections_in(field.annotation)):
            return None, f"Indent it under {name}."
    if guess := closest(key, section.model_fields):
        return guess, f"Did you mean {guess}?"
    return None, f"Check its indentation, or use {either(section.model_fields)}."
