"""The `yure` command: finds the subcommand, and turns a user's mistake into one line."""

import codecs
import importlib
import io
import pkgutil
import sys
import unicodedata
from collections.abc import Sequence

import click

from yure import __version__
from yure.errors import YureError
from yure.wording.notes import Note, at, cause_of, default_language, note, worded
from yure_tools import commands, translation

_PLUG_INS = "yure.commands"
_UNIX_ONLY = ("fcntl", "grp", "pty", "pwd", "resource", "syslog", "termios", "tty")
_LOOK_ALIKES = str.maketrans("–—−·µ", "---/u")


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
        return command and translation.translated(command, cmd_name)


def _built_in() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(commands.__path__)]


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="yure")
def _yure() -> None:
    """How far each storey of a house moved in an earthquake, and whether it lost stiffness.

    Example: yure analyze house.toml record.csv --report report.html
    """


def main(args: Sequence[str] | None = None) -> int:
    codecs.register_error("yure.nearest", _nearest_characters)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="yure.nearest")
    with translation.language_of(sys.argv[1:] if args is None else args):
        return _run(args)


def root_command() -> click.Command:
    """`yure` and all below it, in the language of the moment."""
    return translation.translated(_yure, "yure")


def _run(args: Sequence[str] | None) -> int:
    try:
        status = root_command().main(args, prog_name="yure", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return 2
    except click.UsageError as error:
        path = error.ctx.command_path if error.ctx else "yure"
        return _refuse(note("commands.see_help", cause=error.format_message(), command=path))
    except click.ClickException as error:
        return _refuse(error.format_message())
    except YureError as error:
        return _refuse(cause_of(error))
    except MemoryError:
        return _refuse(note("commands.no_memory"))
    except ModuleNotFoundError as error:
        if error.name not in _UNIX_ONLY:
            raise
        return _refuse(note("commands.needs_linux", module=error.name))
    except click.Abort:
        return 130
    except OSError as error:
        return _refuse(at(error.filename, error) if error.filename else str(error))
    return status if isinstance(status, int) else 0


def _refuse(cause: Note | str) -> int:
    message = worded(cause, default_language())
    line = "".join(c if c.isprintable() or c == "\u3000" else " " for c in message)
    print(f"yure: {line}", file=sys.stderr)
    return 2


def _nearest_characters(error: UnicodeError) -> tuple[str, int]:
    """For a pipe in a Windows code page: cp932 has no "²", and cp1252 no Japanese."""
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end].translate(_LOOK_ALIKES)
    return unicodedata.normalize("NFKC", lacking).encode("ascii", "replace").decode(), error.end
