"""What a task's counts depend on. Saved counts are continued only if all of it is the same."""

from barrierlab.simulation.identity.digests import (
    Identity,
    changes_between,
    digest,
    identify,
    plugins_at_work,
    require_same,
)

__all__ = ["Identity", "changes_between", "digest", "identify", "plugins_at_work", "require_same"]
