"""What draws take depends on the model, so counts within their bounds can still be too many for a computer."""

from schemas.faults import refuse
from warehouse.readers.forms.size_limits import has_memory


def require_room(setting: str, what: str, size: int, mend: str = "Lower it.") -> None:
    """Before the work, which could take hours to run out. `size` errs low, so as to stop nothing that would fit."""
    if not has_memory(size):
        why = f"{what} would take {size / 1e9:.1f} GB of memory or more, which this computer cannot give."
        raise refuse(f'setting "{setting}"', why, mend)
