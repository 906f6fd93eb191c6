"""The `yure` command: finds the subcommand, and turns a user's mistake into one line."""

import importlib
import io
import pkgutil
import sys
from collections.abc import Sequence

import click

from yure import __version__
from yure.errors import YureError
from yure_tools import commands

_PLUG_INS = "yure.commands"


class _LazyGroup(click.Group):
    """Imports a command only when it is asked for, which keeps start-up short on a Pi."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        from importlib.metadata import entry_points

        return sorted([*_built_in(), *entry_points(group=_PLUG_INS).names])

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        command: click.Command | None
        if cmd_name in _built_in():
            command = importlib.import_module(f"{commands.__name__}.{cmd_name}").command
        else:
            from importlib.metadata import entry_points

            command = next((p.load() for p in entry_points(group=_PLUG_INS, name=cmd_name)), None)
        return command


def _built_in() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(commands.__path__)]


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="yure")
def _yure() -> None:
    """How far each storey of a house moved in an earthquake, and whether it lost stiffness.

    Example: yure analyze house.toml record.csv --report report.html
    """


def main(args: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a console that lacks "²" or Japanese
    try:
        status = _yure.main(args, prog_name="yure", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return 2
    except click.UsageError as error:
        path = error.ctx.command_path if error.ctx else "yure"
        return _refuse(f"{error.format_message()} See '{path} --help'.")
    except click.ClickException as error:
        return _refuse(error.format_message())
    except YureError as error:
        return _refuse(str(error))
    except MemoryError:
        return _refuse(
            "There is not enough memory. If the record is long, choose a part of it in seconds, "
            "as in --from 0 --to 600."
        )
    except click.Abort:
        return 130
    except OSError as error:
        return _refuse(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    return status if isinstance(status, int) else 0


def _refuse(message: str) -> int:
    line = "".join(c if c.isprintable() or c == "\u3000" else " " for c in message)
    print(f"yure: {line}", file=sys.stderr)
    return 2
