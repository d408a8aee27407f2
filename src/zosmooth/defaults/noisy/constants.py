"""The constants of the default for noise. It shares one more, `SURE`, with the result."""

FIRST_RADIUS = 0.3
"""In units of the variables' sizes: wide enough to see over jumps, too short to change a sign."""

ROUNDS = 30
"""About what a descent takes. Batches are sized so that any budget has so many rounds."""

AGEING = 0.25
"""Rates fall as this power of the age: slowly, since averaging removes the rest of the noise."""

SUCCESS = 0.2
"""The share of probes that should beat the centre: the one-fifth rule of evolution strategies."""

LONGEST_STEP = 2.0
"""In radii: how far a model that was fitted on the ellipsoid is trusted."""

INSIDE = 0.8
"""A probe or a step goes at most this share of the way to the boundary, where f is often steep."""

MEMORY = 0.7
"""The weight of earlier duels. Two or three of them tell the noise, which changes as x moves."""

RETREAT = 0.7
"""A lost duel multiplies the radius by this, and so halves the rise of a smooth f."""

OUTLIER = 3.0
"""A change in f is clipped at so many times the median one, which spares most normal noise."""

WINDOW = 60
"""The pairs that are fitted, or two frames if that is more. They fix a Hessian in 14 variables."""

RIDGES = 1e-4, 10.0
"""The range of the fit's ridge. Below it rounding shows, and above it the fit learns nothing."""

FLATTEST = 0.1
"""No curvature counts as less than this share of the mean one, since the fit cannot tell."""

LEARNING = 0.15
"""The axes are multiplied by the Hessian to minus this power. Half would trust one fit alone."""

DENSE_LIMIT = 200
"""Above this dimension no Hessian is fitted, since it would cost more than most rounds' calls."""

WIDENING = 4.0
"""The ratio of one radius to the next in a search. So no probe goes far past the first change."""

FAINT = 3e-5
"""Noise below this share of a step's gain is ignored, as differences then keep four digits."""

CENSUS = 300
"""If so many seeds agree, then by the rule of three fewer than one in a hundred would not."""

RARE = 0.1
"""If more seeds than this dissent, ordinary batches meet them often enough."""
