"""The catalogue, with variants that bring in every process, mean and error law that it leaves out."""

from covmodels import model_named, model_names

MODELS = {name: model_named(name) for name in model_names()} | {
    "egarch": model_named("ccc", volatility="egarch"),
    "egarch_t_ar1": model_named("diagonal", volatility="egarch", errors="t", mean="ar1"),
    "pgarch_var1": model_named("dcc", volatility="pgarch", mean="var1"),
    "ogarch_t_varma11": model_named("ogarch", errors="t", mean="varma11"),
    "vector_diagonal_t": model_named("vector_diagonal", errors="t"),
}
