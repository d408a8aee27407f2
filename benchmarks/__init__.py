"""The benchmark. `python -m benchmarks --help` says how to run it, or a part of it.

To add a suite, put one file in `benchmarks/suites/`. Its name becomes a sub-command, the first line
of its docstring the help, and it defines:

    TITLE = "The heading of its section"

    def measure(options: Options) -> Iterable[Row]:
        '''Yield flat dictionaries of numbers and strings, the same keys in each.'''

    def render(results: pandas.DataFrame, images: Path) -> str:
        '''The Markdown of its section, from those rows alone.'''

`measure` takes a few seconds if `options.quick`, runs `options.seeds` seeds (5 unless it
defines `SEEDS`), and skips what needs
`options.data` when that is None. If its rows have a "solver" or a "problem", it leaves out those
that `options.wants` does not: their stored rows are then kept. `render` states the method, and
computes every figure; `benchmarks.report` has `table`, `blocks` and `save_figure`.
Import optional packages inside the functions.

The command stores the rows in `benchmarks/results/<suite>.csv` and writes the section into
`docs/benchmarks.md`: between `<!-- suite -->` and `<!-- /suite -->`, or else at the end.
"""
