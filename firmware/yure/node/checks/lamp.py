"""Has the installer seen the lamp and heard the buzzer? No pin can tell that they are there."""

from yure.model.values import Values
from yure.node.checks.outcome import Check, found

PARTS = ("green", "yellow", "red", "buzzer")  # in the order of the lamp's own test


class LampTest(Values, frozen=True):
    fitted: bool
    noticed: tuple[str, ...] = ()
    pressed: bool = False  # a button of the house


def check_lamp(test: LampTest | None) -> Check:
    if test is None:
        return found("warn", "lamp_untested")
    if not test.fitted:
        return found("warn", "lamp_none")
    if missed := next((part for part in PARTS if part not in test.noticed), None):
        return found("fail", "lamp_silent" if missed == "buzzer" else "lamp_dark")
    return found("pass", "lamp_ok") if test.pressed else found("warn", "lamp_no_button")
