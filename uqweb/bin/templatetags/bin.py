from django import template

from uqweb.bin.services import Thing, kind_of

CONSEQUENCES = {
    "project": "Its active runs are cancelled. Its members and share links lose access until an owner restores it.",
    "dataset": "Results keep their data. Studies that name it cannot run until it is restored.",
    "surrogate": "Results that used it stay. Studies that name it cannot run until it is restored.",
    "study": "Its active runs are cancelled. Its results and their share links stay.",
    "run": "It is cancelled if it is active. Share links and reports that hold it stop working until it is restored.",
}

register = template.Library()
register.filter("kind", kind_of)


@register.filter
def consequence(thing: Thing) -> str:
    return CONSEQUENCES[kind_of(thing)]
