"""What `check`, `status`, `fit` and `run` all warn of."""

from flows.stages import Stages
from tasks.preflight import unused_data
from tasks.unfitted_ages import unfitted_ages


def warnings_of(stages: Stages) -> list[str]:
    """A step's warnings are kept in its receipt, so they are given again whenever it is reused."""
    plan, walk = stages.plan, stages.walk
    of_steps = (
        f"{name.unit or name}: {warning}" for name, receipt in walk.receipts.items() for warning in receipt.warnings
    )
    unused = [*unused_data(plan.workspace, walk), *unfitted_ages(plan.workspace, walk)]
    return list(dict.fromkeys([*plan.warnings, *unused, *of_steps]))
