"""The formula language. Text is parsed into a flat program of known operations; nothing is passed to `eval`."""

from analyses.formula.fields import TO_A_NUMBER
from analyses.formula.parser import Name, check_name, names_in, parse_expression, parse_lines
from analyses.formula.program import Node, Program

__all__ = ["TO_A_NUMBER", "Name", "Node", "Program", "check_name", "names_in", "parse_expression", "parse_lines"]
