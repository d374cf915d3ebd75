"""What IPOPT cannot honour. Each adds a component named `mine` on two bounded variables."""

import pyomo.environ as pyo
from pyomo import gdp, mpec


def binary(model, x, _):
    model.mine = pyo.Var(within=pyo.Binary, initialize=0)
    model.use = pyo.Constraint(expr=x >= 0.05 * model.mine)


def sos(model, x, y):
    model.mine = pyo.SOSConstraint(rule=lambda _: [x, y], sos=1)


def piecewise(model, x, y):
    points = [x.lb, (x.lb + x.ub) / 2, x.ub]
    model.mine = pyo.Piecewise(y, x, pw_pts=points, f_rule=[0.1, 0.3, 0.2], pw_constr_type="EQ")


def complementarity(model, x, y):
    model.mine = mpec.Complementarity(expr=mpec.complements(x >= 0.05, y >= 0.05))


def logical(model, *_):
    model.use = pyo.BooleanVar([0, 1])
    model.mine = pyo.LogicalConstraint(expr=pyo.lor(model.use[0], model.use[1]))


def disjunction(model, x, y):
    model.mine = gdp.Disjunction(expr=[[x >= 0.2], [y >= 0.2]])


def equality_as_condition(model, x, y):
    model.mine = pyo.Constraint(expr=pyo.Expr_if(x == y, x, y) >= 0)


UNSMOOTH = {
    add.__name__: add for add in (binary, sos, piecewise, complementarity, logical, disjunction, equality_as_condition)
}
