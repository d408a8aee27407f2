"""A warehouse simulator: the mean daily cost of a restocking policy. Uses only Python itself.

    python simulate.py SEED POINTS_FILE

Each line of the file is a policy: for each product, the level up to which it is reordered every
evening. Demand is random, and what cannot be served is lost. The cost has a kink wherever a
product runs out or the warehouse overflows, and it changes with the seed.
"""

import random
import sys
from collections import deque

DAYS = 90
CAPACITY = 90.0  # units that fit in the warehouse
OVERFLOW_RENT = 1.5  # for each unit beyond that, each night

# mean daily demand, days to deliver, cost of holding a unit overnight, cost of a lost sale
PRODUCTS = [
    (20.0, 2, 0.2, 4.0),
    (8.0, 5, 0.5, 12.0),
    (35.0, 1, 0.1, 1.5),
    (4.0, 7, 1.0, 30.0),
]


def daily_cost(levels: list[float], seed: int) -> float:
    """Simulate one season. With one seed, every policy meets the same demand."""
    rng = random.Random(seed)
    stock = list(levels)
    on_order = [deque([0.0] * days) for _, days, _, _ in PRODUCTS]
    cost = 0.0
    for _ in range(DAYS):
        for i, (mean, _, holding, lost_sale) in enumerate(PRODUCTS):
            stock[i] += on_order[i].popleft()
            demand = rng.gammavariate(3.0, mean / 3.0)
            sold = min(stock[i], demand)
            stock[i] -= sold
            on_order[i].append(sold)
            cost += holding * stock[i] + lost_sale * (demand - sold)
        cost += OVERFLOW_RENT * max(0.0, sum(stock) - CAPACITY)
    return cost / DAYS


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    print("Warehouse simulator")
    with open(sys.argv[2]) as points:
        for line in points:
            print(daily_cost([float(word) for word in line.split()], int(sys.argv[1])))
