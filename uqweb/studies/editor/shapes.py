"""What a type of the schema allows, as far as a form needs to know."""

from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel


@dataclass(frozen=True, slots=True)
class Shape:
    """The members of a union, without their constraints."""

    members: tuple[Any, ...]

    @classmethod
    def of(cls, *annotations: Any) -> "Shape":
        members: list[Any] = []
        for annotation in annotations:
            if get_origin(annotation) is Annotated:
                members += cls.of(get_args(annotation)[0]).members
            elif get_origin(annotation) in (Union, UnionType):
                members += cls.of(*get_args(annotation)).members
            elif annotation is not NoneType:
                members.append(annotation)
        return cls(tuple(members))

    def __bool__(self) -> bool:
        return bool(self.members)

    def _arguments(self, origin: Any) -> list[tuple[Any, ...]]:
        return [get_args(member) for member in self.members if get_origin(member) is origin]

    @property
    def number(self) -> bool:
        return int in self.members or float in self.members

    @property
    def text(self) -> bool:
        return str in self.members

    @property
    def interval(self) -> bool:
        return any(len(ends) == 2 and ... not in ends for ends in self._arguments(tuple))

    @property
    def words(self) -> list[Any]:
        """The fixed values that it allows."""
        truths = [False, True] if bool in self.members else []
        return [*truths, *(word for words in self._arguments(Literal) for word in words)]

    @property
    def only_words(self) -> bool:
        return all(member is bool or get_origin(member) is Literal for member in self.members)

    @property
    def item(self) -> "Shape":
        """What a list of it holds. Any tuple but a pair counts as a list."""
        tuples = [items for items in self._arguments(tuple) if len(items) != 2 or ... in items]
        return Shape.of(*(items[0] for items in self._arguments(list) + tuples))

    @property
    def entry(self) -> "Shape":
        """What a table with names of the user's choosing holds."""
        return Shape.of(*(entry for _, entry in self._arguments(dict)))

    @property
    def tables(self) -> list[type[BaseModel]]:
        return [member for member in self.members if isinstance(member, type) and issubclass(member, BaseModel)]

    @property
    def kinds(self) -> dict[str, type[BaseModel]]:
        """The tables that their `kind` tells apart."""
        tags = {
            table: Shape.of(tag.annotation).words for table in self.tables if (tag := table.model_fields.get("kind"))
        }
        return {words[0]: table for table, words in tags.items() if len(words) == 1}
