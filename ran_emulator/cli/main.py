"""`ran-emulator`: the commands, gathered."""

from controller.cli.shell import new_app, run_app

app = new_app("An emulated LTE network for the leaders to control, and the lab that evaluates them.")


def main() -> None:
    run_app(app, "ran-emulator")
