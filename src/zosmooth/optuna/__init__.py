"""The default method as a sampler for Optuna."""

from zosmooth._extras import require

require("optuna", "optuna")

from zosmooth.optuna.sampler import Sampler  # noqa: E402

__all__ = ["Sampler"]
