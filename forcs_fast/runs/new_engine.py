"""Putting an engine together."""

import secrets

from forcs_fast.engine.saved_arrays import Memory
from forcs_fast.engine.state import Core
from forcs_fast.engine.workers import Workers
from forcs_fast.engine.year import Engine
from forcs_fast.scenario import limits
from forcs_fast.scenario.scenario import Scenario, refusal


def choose_seed(*candidates: int | None) -> int:
    """The first seed given, or else a new one."""
    given = next((seed for seed in candidates if seed is not None), None)
    return secrets.randbits(31) if given is None else limits.SEED.check_one("seed", given)


def check_compat(scenario: Scenario, compat: str | None) -> None:
    if compat and scenario.growth_model:
        raise refusal(
            scenario, f"--compat is for ForCS's growth, not {scenario.growth_model.name}'s"
        )


def new_engine(
    scenario: Scenario,
    seed: int | None,
    compat: str | None,
    workers: Workers,
    memory: Memory | None = None,
    oldest: int = 0,
) -> Engine:
    """An engine without a state yet. `memory` and `oldest`, a cohort's age, are a checkpoint's."""
    check_compat(scenario, compat)
    oldest = max(oldest, int(scenario.communities.age.max(initial=0)))
    seed = choose_seed(seed, scenario.seed)
    return Engine(Core(scenario, seed, compat, workers, memory or Memory(), oldest))
