"""One module per `yure` command. Each defines `command`; the module name is its name."""
