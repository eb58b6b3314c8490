"""Warnings that our plugins share."""

import logging

log = logging.getLogger("barrierlab")


def no_effect(option: str, value: object, reason: str) -> None:
    """Warn of an option that is accepted but changes nothing. A value of None is not shown."""
    shown = option if value is None else f"{option}={value}"
    log.warning(f"warning: {shown} has no effect: {reason}")
