"""The files that load a parameter sheet, and those that undo it."""

from pathlib import Path

from controller.io.files.output import write_text
from controller.io.formats.sheet_file import write_sheet
from controller.io.oss.dialects import TEMPLATES
from controller.io.oss.differences import Differences
from controller.io.oss.present import PresentValues
from controller.io.oss.rendering import render
from controller.model.network import Network
from controller.model.shutdown import ParameterSheet
from controller.warning import NamedWarning

_UNDO_SHEET = "undo.csv"
_VENDOR_FILES = {
    (vendor, is_undo): f"{vendor}-{'undo' if is_undo else 'change'}.{template.split('.')[1]}"
    for vendor, template in TEMPLATES.items()
    for is_undo in (False, True)
}
CHANGE_FILES = (_UNDO_SHEET, *_VENDOR_FILES.values())  # all that may be written


def write_change_files(
    network: Network, sheet: ParameterSheet, present: PresentValues, folder: Path
) -> list[NamedWarning]:
    """For the cells that have a row in `sheet`. A vendor with nothing to change gets no files.

    Give it the draft of `atomic_folder(out, CHANGE_FILES)`, so that an earlier run's files go.
    """
    differences = Differences(network, sheet, present)
    for (vendor, is_undo), name in _VENDOR_FILES.items():
        if edits := [edit for edit in differences.edits if edit.vendor == vendor]:
            edits = [edit.undone() for edit in reversed(edits)] if is_undo else edits
            write_text(folder / name, render(vendor, edits, is_undo, present.templates))
    if (is_known := sheet.has_row & present.sheet.has_row).any():
        write_sheet(network, present.sheet._replace(has_row=is_known), folder / _UNDO_SHEET)
    return [*present.warnings, *differences.warnings()]
