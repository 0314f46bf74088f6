"""Communities with many mimics."""

from communities import community


def large_ring(kind, mimics):
    """Competing mimics of both sorts, whose images differ widely."""
    names = [f"mimic{j:02}" for j in range(mimics)]
    prey = {
        name: {
            "role": "mimic",
            "k": 0.05 + 0.9 * j / mimics,
            "value": 2.5 if j < 0.7 * mimics else -0.2,
            "capacity": 6,
            "initial": 6 / mimics,
            "competition": {rival: 0.5 + 0.5 * (j % 2) for rival in names if rival != name},
        }
        for j, name in enumerate(names[1:], 1)
    }
    prey["mimic00"] = {"role": "mimic", "k": 0, "capacity": 0.5, "initial": 0.5}
    predator = {"kind": kind, "pace": 2, "initial": 8, "boost": 4, "forget_aversion": 1}
    prey["alternative"] = {"supply": 6, "initial": 3}
    return community(prey=prey, predator=predator, start="initial")
