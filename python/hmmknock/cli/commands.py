"""The commands. Each hands its flags to ``hmmknock.gwas`` and prints what comes back."""

import atexit
import gc
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hmmknock._cores import n_cores
from hmmknock._printable import printable
from hmmknock.cli import flags
from hmmknock.gwas.config.flags import check_needs, flags_of
from hmmknock.gwas.config.options import FLAGS
from hmmknock.gwas.config.planting import Planting

if TYPE_CHECKING:
    from hmmknock.gwas.runtime.runner import Progress

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
)
_YOUNG_OBJECTS = 20_000


class _Program(click.Group):
    """The group of commands."""

    def main(self, *args: Any, **kwargs: Any) -> Any:
        # On Windows click would expand even a quoted pattern, into more words than a flag takes.
        return super().main(*args, windows_expand_args=False, **kwargs)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if args and args[0] in {flag.spelling for flag in FLAGS.values()}:
            raise click.UsageError(f"Name a command first, as in: hmmknock gwas {args[0]} ...", ctx)
        with _printable_errors():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with _printable_errors():
            return super().invoke(ctx)


@contextmanager
def _printable_errors() -> Iterator[None]:
    try:
        yield
    except click.UsageError as error:
        text = error.format_message()
        if printable(text) != text:
            raise click.UsageError(printable(text), error.ctx) from None
        raise


def _show_version(context: click.Context, _: click.Parameter, asked: bool) -> None:
    if asked:
        from hmmknock._core import __version__

        click.echo(f"hmmknock {__version__}")
        context.exit()


@click.group(
    "hmmknock",
    cls=_Program,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version and exit.",
)
def main() -> None:
    """Find the genetic variants behind a trait, with the false discovery rate under control.

    \b
    Examples:
      hmmknock demo
      hmmknock gwas --bfile study --pheno traits.tsv --out results
    """


def _bind_libraries(threads: int | None) -> None:
    """Keep BLAS and OpenMP from starting more threads, which they do as NumPy loads."""
    if threads is None or threads < 1 or "numpy" in sys.modules:
        return
    for name in _THREAD_VARIABLES:
        present = os.environ.get(name, "")
        if not (present.isdecimal() and 0 < int(present) <= threads):
            os.environ[name] = str(min(threads, n_cores()))


def _spare_the_collector() -> None:
    """Keep Python from searching the libraries' objects for garbage as they load, and at exit."""
    gc.set_threshold(max(gc.get_threshold()[0], _YOUNG_OBJECTS))
    atexit.register(gc.freeze)


def _command(params: list[click.Parameter]) -> Callable[[Callable[..., str]], click.Command]:
    """Make a command of a function that takes the flags that were given, and returns a summary."""

    def register(work: Callable[..., str]) -> click.Command:
        def callback(quiet: bool, **values: Any) -> None:
            from hmmknock.cli.terminal import session

            given = {name: value for name, value in values.items() if value is not None}
            _bind_libraries(given.get("threads"))
            _spare_the_collector()
            with session(quiet) as terminal:
                summary = work(terminal.progress, **given)
                click.echo(err=True, nl=not quiet)
                click.echo(printable(summary))

        command = flags.Command(work.__name__, callback=callback, params=params, help=work.__doc__)
        main.add_command(command)
        return command

    return register


@_command(flags.of_command("gwas"))
def gwas(progress: "Progress", **values: Any) -> str:
    """Find the loci behind each trait, with the false discovery rate under control.

    Writes the list OUT.loci.tsv, the report OUT.html, every SNP's effect in OUT.sumstats, more
    tables and a log. A run that is stopped resumes when the same command is given again.

    \b
    Example:
      hmmknock gwas --bfile study --pheno traits.tsv --covar covariates.tsv --out results
    """
    from hmmknock.gwas import Options, run

    return run(Options(**values), progress=progress).summary


@_command(flags.of_command("fit"))
def fit(progress: "Progress", **values: Any) -> str:
    """Fit a model to each chromosome, and store them.

    \b
    Example:
      hmmknock fit --bfile study --out study
      hmmknock gwas --bfile study --models study.models --pheno traits.tsv --out results
    """
    from hmmknock.gwas import Options, store_models

    folder = store_models(Options(**values), progress=progress)
    return f"Wrote {folder}. To reuse it, give the same genotypes and filters, and --models."


@_command(flags.of_command("knockoffs"))
def knockoffs(progress: "Progress", **values: Any) -> str:
    """Store knockoffs as PLINK filesets, with their groups.

    \b
    Example:
      hmmknock knockoffs --bfile study --out study
      hmmknock gwas --bfile study --knockoffs study.knockoffs --pheno traits.tsv --out results
    """
    from hmmknock.gwas import Options, store_knockoffs

    folder = store_knockoffs(Options(**values), progress=progress)
    return f"Wrote {folder}. To reuse it, give the same genotypes and filters, and --knockoffs."


@_command(flags.of_command("calibrate"))
def calibrate(progress: "Progress", **values: Any) -> str:
    """Measure FDR and power on traits planted on your genotypes.

    Writes OUT.calibration.tsv, OUT.calibration.traits.tsv and OUT.calibration.log.

    \b
    Example:
      hmmknock calibrate --bfile study --family-effect 0.3 --draws 4 --out check
    """
    import hmmknock.gwas

    planting = {flag.name: flag for flag in flags_of(Planting)}
    own = {name: values.pop(name) for name in planting if name in values}
    check_needs(planting, own)
    options = hmmknock.gwas.Options(**values)
    return hmmknock.gwas.calibrate(options, progress=progress, **own).summary


@_command(flags.of_demo())
def demo(
    progress: "Progress",
    out: str = flags.DEMO_FOLDER,
    seed: int | None = None,
    threads: int | None = None,
) -> str:
    """Simulate a small study, analyse it, and show the truth.

    \b
    Example:
      hmmknock demo
    """
    from hmmknock.gwas.commands.demo import run_demo

    return run_demo(Path(out), seed, threads, progress)
