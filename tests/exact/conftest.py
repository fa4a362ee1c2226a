import pytest


@pytest.fixture(params=["highs", "gurobi"])
def solver(request):
    if request.param == "gurobi":
        gurobipy = pytest.importorskip("gurobipy")
        try:
            gurobipy.Env(params={"OutputFlag": 0}).dispose()
        except gurobipy.GurobiError as error:
            pytest.skip(f"no Gurobi licence: {error}")
    return request.param
