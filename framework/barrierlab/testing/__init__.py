"""The contract of each kind of plugin, as checks to call from a test.

Each check raises an `AssertionError` that names the plugin and the promise that it broke. The
checks are seeded, and the statistical ones allow at least five standard deviations.
"""

from barrierlab.testing.channels import check_channel
from barrierlab.testing.codes import check_barrier_code, check_constituent_code
from barrierlab.testing.decoders import check_decoder

__all__ = ["check_barrier_code", "check_channel", "check_constituent_code", "check_decoder"]
