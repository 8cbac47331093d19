"""Writes out an objective that is one variable, which an equation defines as a sum.

The other recognisers need to see what each decision costs. The variable's domain stays behind as a row on the sum, so
every solution is kept.
"""

from dataclasses import dataclass

from arcsieve.models.linear import LinearForm, combine
from arcsieve.native.recognition.constraints import definition
from arcsieve.native.recognition.form import Form
from arcsieve.native.recognition.rows import Row
from arcsieve.native.recognition.structures import Gain, Structure


@dataclass(frozen=True, eq=False)
class NamedObjective(Structure):
    variable: int
    value: LinearForm
    equation: Row

    @property
    def gain(self) -> Gain:
        return Gain.NONE

    @property
    def finding(self) -> str:
        return f"an objective that is a sum of {len(self.value.terms)} terms behind one variable: written out"

    def rewrite(self, form: Form) -> None:
        form.set_aside(*definition(self.variable, self.equation))
        form.add_cost(combine([self.value], [form.cost.pop(self.variable)]))
        form.require(self.value, form.domains[self.variable])


def find_named_objective(form: Form) -> NamedObjective | None:
    if len(form.cost) != 1:
        return None
    [x] = form.cost
    if form.is_boolean(x) or form.incidence.degrees[x] != 1:
        return None
    [row] = form.incidence.on_any([x])
    if not isinstance(row, Row) or not row.is_equation or abs(sign := dict(row.terms)[x]) != 1:
        return None
    value = LinearForm({y: -sign * c for y, c in row.terms if y != x}, sign * row.allowed.min)
    return NamedObjective(form.provenance([row], row.variables), x, value, row)
