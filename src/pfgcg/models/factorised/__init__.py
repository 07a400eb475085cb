"""The paper's model: a linear VAR with a Poisson-factorised graph at each lag."""

from pfgcg.models.base import Model, Option

MODEL = Model(
    help="the paper's linear model",
    sampler_path="pfgcg.models.factorised.sampler:FactorisedSampler",
    options={
        "V": Option(int, 1, "The count at which a link turns on. More is sparser."),
        "factors": Option(int, 50, "The most factors of a lag's graph, K."),
        "link_update": Option(str, "block", "How links are drawn.", ("block", "single", "paper")),
    },
    iterations=10_000,
    burn_in_share=0.5,
    lag_rules=True,
    conditionals=True,
)
