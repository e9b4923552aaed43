"""The Poisson Lee-Carter model."""

from mortcause.models.specification import Factor, Model, Parameters


def _constrain(parameters: Parameters) -> Parameters:
    level, response, index = parameters["age_level"], parameters["age_response"], parameters["period_index"]
    mean, scale = index.mean(), response.sum()
    return {
        "age_level": level + mean * response,
        "age_response": response / scale,
        "period_index": (index - mean) * scale,
    }


LEE_CARTER = Model(
    name="lc",
    title="Poisson Lee-Carter",
    link="log",
    terms=(
        (Factor("age_level", "a[x]", "age"),),
        (Factor("age_response", "b[x]", "age"), Factor("period_index", "k[t]", "year")),
    ),
    constraints=("sum(b) = 1", "sum(k) = 0"),
    constrain=_constrain,
)
