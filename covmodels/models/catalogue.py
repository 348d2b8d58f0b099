"""The registry: every model's name, its source, and the universes in which it is a member by default."""

from dataclasses import dataclass, fields, replace
from typing import Any

from covmodels.models.bekk import Bekk, VectorDiagonal
from covmodels.models.cautious import Cautious
from covmodels.models.ccc import Ccc
from covmodels.models.cholesky_arma import CholeskyArma
from covmodels.models.dcc import Dcc
from covmodels.models.diagonal import Diagonal
from covmodels.models.ewma import Ewma
from covmodels.models.factor_arma import FactorArma
from covmodels.models.factor_double_arch import FactorDoubleArch
from covmodels.models.gogarch import Gogarch
from covmodels.models.har_drd import HarDrd
from covmodels.models.hedged import Hedged
from covmodels.models.iewma import IteratedEwma
from covmodels.models.lm_ewma import LongMemoryEwma
from covmodels.models.ogarch import Ogarch
from covmodels.models.option_implied import OptionImplied
from covmodels.models.pooled import Pooled
from covmodels.models.realised_average import RealisedAverage
from covmodels.models.sample import Sample
from covmodels.models.shrinkage import Shrinkage
from covmodels.models.trailing import Trailing
from covmodels.protocol import Model
from covmodels.wording import check_choice

ANY, BY_NAME = None, 0


@dataclass(frozen=True)
class Entry:
    model: Model
    summary: str
    source: str
    default_up_to: int | None
    """The largest universe in which the model is a default member. With 0, it runs only by name."""
    feed: str = "daily"
    prior: float = 0.0
    """For a model that is sound at any size and after any jump: its part of what such models hold before evidence."""
    keeps_name: bool = True
    """A name that came after the first release may be a user's already, and then it is theirs."""


def _steady(model: Model, summary: str, prior: float) -> Entry:
    return Entry(model, summary, "beyond the papers", ANY, prior=prior, keeps_name=False)


def _iterated(volatility: int, correlation: int, default_up_to: int | None) -> Entry:
    model = IteratedEwma(volatility_half_life=volatility, correlation_half_life=correlation)
    return Entry(model, f"iterated EWMA, half-lives {volatility} and {correlation}", "beyond the papers", default_up_to)


CATALOGUE: dict[str, Entry] = {
    "sample": Entry(Sample(), "equal weights over the window", "all five papers", ANY),
    "moving_average": Entry(Sample(periods=250), "equal weights over 250 periods", "Lam", 100),
    "shrinkage": Entry(Shrinkage(), "Ledoit-Wolf, towards constant correlation", "Zakamulin", ANY),
    "ewma": Entry(Ewma(), "exponential weights, decay 0.94", "Lam, Harris", 100),
    "ewma_97": Entry(Ewma(decay=0.97), "exponential weights, decay 0.97", "Zakamulin", 100),
    "ewma_weekly": Entry(Ewma(decay=0.01 ** (1 / 1260), span=5), "slow EWMA of five-day returns", "Lam", 100),
    "trailing": Entry(Trailing(), "the last h periods, at least 30", "Gilder", 100),
    "lm_ewma": Entry(LongMemoryEwma(), "long-memory EWMA (RiskMetrics 2006)", "Harris", 100),
    "iewma_10": _iterated(10, 21, 100),
    "iewma_21": _iterated(21, 63, 100),
    "iewma_63": _iterated(63, 125, 100),
    "iewma_125": _iterated(125, 250, ANY),
    "iewma_250": _iterated(250, 500, 100),
    "ogarch": Entry(Ogarch(), "GARCH on principal components", "Lam, Hlouskova", 100),
    "gogarch": Entry(Gogarch(), "GARCH on independent components", "Zakamulin", 100),
    "dcc": Entry(Dcc(), "dynamic correlation, GARCH margins", "Lam, Zakamulin, Harris", 100),
    "gjr_dcc": Entry(Dcc(volatility="gjr", mean="ma1"), "DCC, MA(1)-GJR margins", "Gilder", 100),
    "lm_ewma_dcc": Entry(Dcc(volatility="lm_ewma", mean="zero"), "DCC, long-memory EWMA margins", "Harris", 100),
    "figarch_dcc": Entry(Dcc(volatility="figarch"), "DCC, FIGARCH margins", "Harris", 100),
    "cgarch_dcc": Entry(Dcc(volatility="cgarch"), "DCC, component GARCH margins", "Harris", 100),
    "dcc_nl": Entry(
        Dcc(target="nonlinear", likelihood="composite"), "DCC, nonlinearly shrunk target", "Engle, Ledoit and Wolf", ANY
    ),
    "adcc": Entry(
        Dcc(asymmetric=True),
        "DCC, with more weight on joint falls",
        "Cappiello, Engle and Sheppard",
        BY_NAME,
        keeps_name=False,
    ),
    "dcc_t": Entry(
        Dcc(joint="t"), "DCC, estimated under a multivariate t", "beyond the papers", BY_NAME, keeps_name=False
    ),
    "factor_double_arch": Entry(FactorDoubleArch(), "market model, GJR on market and residuals", "Gilder", 100),
    "ccc": Entry(Ccc(), "constant correlation, GARCH margins", "Hlouskova", 100),
    # In a large universe QLIKE rewards it as shrinkage, and its weight then hides that share of the market's risk.
    "diagonal": Entry(Diagonal(), "GARCH margins, no correlation", "Hlouskova", 100),
    "vector_diagonal": Entry(VectorDiagonal(), "BEKK with diagonal matrices", "Hlouskova", 5),
    "bekk": Entry(Bekk(), "full BEKK(1,1)", "Hlouskova", 3),
    "pooled": _steady(Pooled(), "pooled volatilities, cross-validated correlations", 0.3),
    "hedged": _steady(Hedged(), "the market, and `pooled` on hedged residuals", 0.1),
    "hedged_fast": _steady(Hedged(recent_share=0.85), "`hedged`, with recent correlations", 0.25),
    "cautious": _steady(Cautious(), "`hedged`, with betas nearer one", 0.35),
    "realised_average": Entry(RealisedAverage(), "the last h days' realised covariances", "Gilder", ANY, "intraday"),
    "cholesky_arma": Entry(CholeskyArma(), "ARMA(2,1) on Cholesky factors", "Gilder", 30, "intraday"),
    "factor_arma": Entry(FactorArma(), "realised betas, ARMA(2,1) on log variances", "Gilder", ANY, "intraday"),
    "har_drd": Entry(HarDrd(), "HAR on log variances and correlations", "Oh and Patton", ANY, "intraday"),
    "option_implied": Entry(OptionImplied(), "implied betas and variances", "Gilder", ANY, "options"),
    "option_corrected": Entry(
        OptionImplied(corrected=True), "the same, less the past risk premium", "beyond the papers", ANY, "options"
    ),
}


def model_names() -> list[str]:
    """The names that `fit` and `model_named` accept."""
    return list(CATALOGUE)


def model_named(name: str, **options: Any) -> Model:
    """A model of the catalogue, with any of its options changed: `model_named("ccc", volatility="egarch")`."""
    check_choice("model", name, CATALOGUE)
    model: Any = CATALOGUE[name].model
    known = [option.name for option in fields(model)]
    for option in options:
        if not known:
            raise ValueError(f"{name} has no options, so {option!r} cannot be set")
        check_choice(f"option of {name}", option, known)
    return replace(model, **options)
