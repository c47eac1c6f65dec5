"""Valid scenarios with random parameters, extremes among them."""

import numpy as np

from forcs_fast import Matrix, Species, build_scenario

KINDS = ("fire", "harvest", "wind", "bda", "drought", "defol", "other")


def random_scenario(seed, *, draws, shape=(2, 3), species_count=None):
    """Without `draws`, every probability is 0 or 1, and no seed travels."""
    random = np.random.default_rng(seed)

    def between(low, high, size=None):
        """One value in ten is at an end of its range."""
        ends = random.choice([low, high], size)
        return np.where(random.random(size) < 0.1, ends, random.uniform(low, high, size))

    def chance(size=None):
        return between(0, 1, size) if draws else random.integers(0, 2, size)

    def matrix():
        dead, live = (
            random.dirichlet([1] * 4, 10)[:, :3],
            random.dirichlet([1, 1, 1, 0.1], 5)[:, :3],
        )
        dead[random.random(10) < 0.3] = live[random.random(5) < 0.2] = np.nan
        return Matrix(dead, live)

    count = species_count or random.integers(1, 5)
    species = [
        Species(
            name=f"s{index}",
            longevity=random.integers(2, 70),
            maturity=random.integers(0, 15),
            shade_tolerance=random.integers(1, 6),
            effective_seed_distance=between(0, 200),
            max_seed_distance=between(200, 500),
            vegetative_probability=chance(),
            min_sprout_age=random.integers(0, 10),
            max_sprout_age=random.integers(10, 60),
            post_fire=str(random.choice(["none", "resprout", "serotiny"])),
            leaf_longevity=between(1, 10),
            mortality_shape=between(0, 25),
            merchantable_age=random.integers(0, 30),
            merchantable_a=between(0, 1),
            merchantable_b=between(0, 1),
            non_merchantable_share=between(0, 1),
            growth_shape=between(0, 1),
        )
        for index in range(count)
    ]
    communities = {}
    for code in range(6):
        pairs = zip(random.integers(0, count, code), random.integers(1, 45, code), strict=True)
        communities[code] = [
            (f"s{s}", age, random.integers(0, 9000)) for s, age in dict.fromkeys(pairs)
        ]
    ecoregions = random.integers(1, 3, shape)
    ecoregions.flat[:2] = 1, 2
    roots = between(0, 1, (2, count, 3, 5))
    roots[..., 0] = [0, *random.uniform(1, 4000, 2)]
    years, cells = (-20, 0, 7), (2, count)
    snags = {
        (name, age): (name, age, random.integers(0, 40), random.choice(KINDS[1:]))
        for name, age, _ in communities[5][:2] + communities[3][:1]
    }
    labels = [*KINDS[1:], *(f"fire severity {severity}" for severity in range(1, 6))]
    algorithms = ["NoDispersal", "UniversalDispersal", *["WardSeedDispersal"] * draws]
    return build_scenario(
        species=species,
        communities=communities,
        community_map=random.integers(0, 6, shape),
        ecoregion_map=ecoregions,
        seeding=str(random.choice(algorithms)),
        # Not whole numbers, or truncation would turn on the last bit of a sum.
        max_anpp={year: between(0, 1500, cells) * random.uniform(0.9, 1, cells) for year in years},
        anpp_deviation=between(0, 300, cells) * draws,
        max_biomass={year: between(0, 30000, cells) for year in years},
        establishment={year: chance(cells) for year in years},
        temperature={year: between(-15, 30, 2) for year in years},
        shade_threshold=np.sort(between(0, 1, (2, 5))),
        light=chance((5, 6)),
        roots=roots,
        decay_rate=between(0, 1, (*cells, 10)) ** 3,
        q10=between(1, 5, (*cells, 10)),
        initial_carbon=between(0, 3000, (*cells, 10)),
        to_air=between(0, 1, 10),
        **{
            name: between(0, 1)
            for name in ("fine_above", "coarse_above", "stem_fall", "branch_fall")
        },
        slow_mixing=between(0, 0.1),
        biomass_spinup=random.random() < 0.7,
        soil_spinup=random.random() < 0.5,
        spinup_tolerance=random.uniform(0.01, 5),
        spinup_rotations=random.integers(1, 12),
        spinup_mortality=random.choice([0, 0.013]),
        matrices={label: matrix() for label in labels if random.random() < 0.85},
        snags=tuple(snags.values()),
    )


def random_disturbance(random, simulation):
    """Arguments for `Simulation.disturb`."""
    kind, count = str(random.choice(KINDS)), len(simulation.cohorts().cell)
    names = simulation.scenario.species_names
    return {
        "kind": kind,
        "cells": random.random(simulation.scenario.grid.cells) < 0.6,
        "share": np.clip(random.uniform(-0.5, 1.5, count), 0, 1),
        "severity": int(random.integers(1, 6)) if kind == "fire" else None,
        "plant": [name for name in names if random.random() < 0.1],
    }
