"""Run the paper's experiments. Finished runs are stored, so a second call resumes or redraws."""

import argparse
import sys
from pathlib import Path

import torch

from experiments import linear, mnist, noise, rates, reacher
from experiments.study import Study

EXPERIMENTS = {
    "lad": linear.LAD.main,
    "svm": linear.SVM.main,
    "reacher": reacher.main,
    "mnist": mnist.main,
    "rates": rates.main,
    "noise": noise.main,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m experiments", description=__doc__)
    option = parser.add_argument
    option("names", nargs="+", choices=EXPERIMENTS)
    option("--quick", action="store_true", help="a few seconds each, on scikit-learn's toy data")
    option("--data", type=Path, help="the folder of data files (default: download to OUT/data)")
    option("--out", type=Path, default=Path("build/experiments"), help="default: %(default)s")
    option("--figures", type=Path, help="the folder for figures (default: OUT)")
    options = vars(parser.parse_args())

    # The networks are too small for threads, and Adam's moments decay into slow denormals.
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    try:
        for name in options.pop("names"):
            EXPERIMENTS[name](Study(name, **options))
    except OSError as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit("Interrupted. The same command resumes after the last finished run.")


if __name__ == "__main__":
    main()
